"""A bank with two tellers, for one day. Prints its metrics as JSON: python bank.py SEED"""

import heapq
import json
import random
import sys

TELLERS, CUSTOMERS = 2, 400
MINUTES_BETWEEN_ARRIVALS, MINUTES_OF_SERVICE = 1.25, 1.5


def day(seed: int) -> dict[str, float]:
    rng = random.Random(seed)
    free_at, clock, waited, served = [0.0] * TELLERS, 0.0, 0.0, 0.0
    for _ in range(CUSTOMERS):
        clock += rng.expovariate(1 / MINUTES_BETWEEN_ARRIVALS)
        start, service = max(clock, free_at[0]), rng.expovariate(1 / MINUTES_OF_SERVICE)
        heapq.heapreplace(free_at, start + service)
        waited, served = waited + start - clock, served + service
    return {"wait": waited / CUSTOMERS, "utilization": served / (TELLERS * max(free_at))}


if __name__ == "__main__":
    print(json.dumps(day(int(sys.argv[1]))))
