"""Search by meaning against search by words, on the showcase's model-labelled queries.

python -m benchmarks.search [MODEL ...]

The words that are joined by OR were chosen after reading the dialogue, which favours them. A model that ships
only sentence-transformers weights has to be exported to ONNX first.
"""

import sys
import tempfile
import tomllib
from pathlib import Path
from time import process_time
from unittest.mock import patch

import numpy as np

from hybrid.analysis.intervals import interval
from hybrid.cli.review_options import loaded_search
from hybrid.review.corpus.catalog import open_runs
from hybrid.review.corpus.filters import Filters
from hybrid.review.corpus.search import search
from hybrid.review.meaning.models import DEFAULT_MODEL
from hybrid.scenario.files import bundled

TOP = 10
QUERIES = tomllib.loads(Path(__file__).with_name("search_queries.toml").read_text("utf-8"))["queries"]


def precisions(find):
    """Of ten places, the share that hold a relevant conversation. An empty place is a miss."""
    return np.array([sum(hit.entry.id in it["relevant"] for hit in find(it)[:TOP]) / TOP for it in QUERIES])


def by_meaning(corpora, name):
    """With the passages that the model embeds in a second of processor time."""
    meaning = loaded_search(name)
    began = process_time()
    meaning.prepare(corpora, Filters())
    meaning.job.wait()
    rate = meaning.progress[1] / (process_time() - began)

    def find(query):
        filters = Filters(q=query["query"], by_meaning=True)
        return meaning.rank(corpora, search(corpora, filters), filters)

    return precisions(find), rate


def main():
    with open_runs([bundled("replays") / "showcase.jsonl.gz"]) as corpora:
        typed, chosen = (
            precisions(lambda it, key=key: search(corpora, Filters(q=it[key]))) for key in ("query", "words")
        )
        best = np.mean([min(len(it["relevant"]), TOP) / TOP for it in QUERIES])
        chance = np.mean([len(it["relevant"]) for it in QUERIES]) / len(
            corpora[0].index.by_kind["conversation"]
        )
        print(f"Precision at {TOP}, over {len(QUERIES)} queries")
        print(f"{best:.3f}  the best possible\n{chance:.3f}  chance")
        print(f"{typed.mean():.3f}  words, the query as typed")
        print(f"{chosen.mean():.3f}  words, chosen and joined by OR")
        for name in sys.argv[1:] or [DEFAULT_MODEL]:
            with (
                tempfile.TemporaryDirectory() as empty,
                patch("hybrid.review.meaning.vectors.cache_folder", lambda: Path(empty)),
            ):
                found, rate = by_meaning(corpora, name)
            gains = ("{:+.2f} ({:+.2f} to {:+.2f})".format(*interval(found - it)) for it in (typed, chosen))
            print(
                f"{found.mean():.3f}  {Path(name).name}: {' and '.join(gains)}; {rate:.0f} passages a second"
            )


if __name__ == "__main__":
    main()
