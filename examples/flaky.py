"""A test that fails in about 2% of its runs: python flaky.py [SEED]"""

import random
import sys

rng = random.Random(sys.argv[1] if len(sys.argv) > 1 else None)
sys.exit(1 if rng.random() < 0.02 else 0)
