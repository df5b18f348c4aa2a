"""What people call the columns that are not metrics. A name is one piece of evidence, and seldom enough."""

import re

RUN_WORD = (
    r"(?:run|rep|repl|replication|replicate|replica|repetition|repeat|sim|simulation|lauf"
    r"|reali[sz]ation|trajectory|chain|fork)"
)
# A run in one file, and a step within a run in another.
LOOSE_RUN_WORD = r"(?:trial|iter|iteration|sample|obs|fold|episode)"
NUMBER_WORD = r"(?:number|num|no|nr|id|uu?id|guid|index|idx|#)"
MEMBER_WORD = (
    r"(?:agent|customer|client|patient|entity|arrival|job|packet|request|person|vehicle|event|passenger|car)"
)


def _named(words: str) -> re.Pattern[str]:
    return re.compile(rf"[\W_]*(?:{words})[\W_]*{NUMBER_WORD}?\W*", re.IGNORECASE)


def _containing(words: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![a-z])({words})(?![a-z])", re.IGNORECASE)


RUN = _named(RUN_WORD)
CHAIN = _named("chain")
LOOSE_RUN = _named(LOOSE_RUN_WORD)
SEED = _named(r"(.*[\W_]|random|rng)?seed(set)?|random.?state|rng")
INDEX = _named(rf"{NUMBER_WORD}|row|i|unnamed: \d+|\.\.\.1")
SCENARIO = _named(r"(scenario|szenario|experiment|config|configuration)([\W_]*name)?")
ONE_RUN = re.compile(rf"(?:{RUN_WORD}|{LOOSE_RUN_WORD}|r|seed)[\W_]*(\d+)", re.IGNORECASE)
STEP = _named(r"(time|global|sim)?[\W_]*step|tick|epoch|frame|generation")
DRAW = _named(r"draw|iter|iteration|step|sweep|sample")  # what counts the draws of a chain
TIME = _named(r"(.*[\W_]|sim)?time(\W.*)?|t|ticks|clock|minute|hour|day|week|month|year|period|round|cycle")
CLOCK = _named(r"(sim[\W_]*)?(time|clock)|t")  # what, rising from row to row, is hardly a result
MEMBER = _named(rf"{MEMBER_WORD}|who")
DATE = _named(r"date|datetime|timestamp")
# Rows that differ in one of these measure different things.
SUBJECT = _named(r"name|command|benchmark|test|model|method|algorithm|policy|variant|metric|statistic")
PARAMETER = _named(r"param(eter)?s?[\W_].*|lr|learning.?rate|batch.?size|threads")
SWITCH = _named(r"(uses?|with|enable|disable)[\W_].+|.+[\W_](enabled|disabled)")
# What came of a run, or where it was made: by itself no reason to set it apart from the others.
OUTCOME = _containing(
    r"fail\w*|success\w*|errors?|ok|passed|won|wins?|winner|hit|correct|converged|finished|outcome"
    r"|result|status|state|reason"
)
REMARK = _containing(r"notes?|comments?|remarks?|message")
PLACE = _containing(r"host(name)?|worker|pid|user")
# What a table of the runs so far sets beside its running mean.
PRECISION = _containing(r"sd|std?(dev)?|deviation|variance|lower|upper|ci|interval|half.?width|precision")
FILE_NUMBER = "file number"  # the column that several files get, where each is a run
MOMENT = re.compile(r".*(\d{4}-?\d\d-?\d\d|\d\d?[./]\d\d?[./]\d{2,4}|(?<!\d)[0-2]?\d:[0-5]\d).*")  # a cell
SUMMARY = re.compile(
    r"[\[(]?(grand |sub|overall |sample |\d+ ?% )?"
    r"(totals?|sum|summe|gesamt|mean|average|avg|mittelwert|moyenne|media|median|min|minimum|max|maximum"
    r"|std|sd|cv|std?\.? ?(dev|err)\w*|standard (deviation|error)|sem?|var|variance|count|n|half.?width|ci"
    r"|confidence.*|lower.*|upper.*|summary|overall|all|\d\d%)\b\W*(of .*|\(.*\))?",
    re.IGNORECASE,
)
ENDS_IN_SUMMARY = re.compile(rf"(.*[\W_])?{SUMMARY.pattern}", re.IGNORECASE)  # as in sort_mean


def is_run_number(name: str) -> bool:
    return any(kind.fullmatch(name) for kind in (RUN, LOOSE_RUN, SEED))


def is_bookkeeping(name: str) -> bool:
    return is_run_number(name) or bool(INDEX.fullmatch(name))
