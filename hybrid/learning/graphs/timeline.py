"""The split by time: which years are kept, which are learned from, and which are scored."""

from hybrid.analysis.network.history import History
from hybrid.learning.graphs import tasks
from hybrid.learning.graphs.graph_batch import GraphBatch
from hybrid.learning.graphs.tasks import Examples, Task

_TRAINING_SHARE = 0.7
#: The size of the paper's run. A larger one has examples enough in fewer of its years.
_PERSON_YEARS = 1_000_000


def years_to_keep(agents: int, last: int) -> range:
    """Every year of a run of the paper's size, and at least ten of any larger one."""
    return range(0, last, max(min(-(-agents * last // _PERSON_YEARS), last // 10), 1))


def split_of(last: int, horizon: int) -> int:
    """Training knows nothing of the years after this one, and scoring begins with its graph."""
    return min(round(_TRAINING_SHARE * last), last - horizon)


class Timeline:
    """A history, with the graph batch of some of its years."""

    def __init__(self, history: History, years: range) -> None:
        self.history, self.last = history, history.lives.last_year
        self._graphs = [graph for year, graph in history.graphs.items() if year in years]
        self.graph_batch = GraphBatch.of(self._graphs or list(history.graphs.values()))

    def earlier(self, horizon: int) -> list[int]:
        return [it.year for it in self._graphs if it.year + horizon <= split_of(self.last, horizon)]

    def later(self, horizon: int) -> list[int]:
        return [
            it.year for it in self._graphs if split_of(self.last, horizon) <= it.year <= self.last - horizon
        ]

    def examples(self, task: Task, years: list[int]) -> Examples:
        return tasks.gathered(task, self.history, self._graphs, years)
