"""Finding an embedding model's files: in a folder, in the Hugging Face cache, or by a download."""

import re
from dataclasses import dataclass
from pathlib import Path

from hybrid.errors import InputError
from hybrid.extras import need

#: The fastest of five that `benchmarks.search` compared. Its queries are too few to rank them by precision.
DEFAULT_MODEL, _DEFAULT_MEGABYTES = "Xenova/all-MiniLM-L6-v2", 91
TOKENIZER = "tokenizer.json"
#: Where the network may be, and the settings that sentence-transformers keeps beside it.
NETWORKS = ("onnx/model.onnx", "model.onnx")
POOLING, PROMPTS, LENGTH = (
    "1_Pooling/config.json",
    "config_sentence_transformers.json",
    "sentence_bert_config.json",
)

_HUB_NAME = re.compile(r"\w[\w.-]*/\w[\w.-]*")
_NEEDS = f"It needs {TOKENIZER}, and {' or '.join(NETWORKS)}."


@dataclass(frozen=True)
class EmbeddingModel:
    """`name` is a folder, or else OWNER/NAME on Hugging Face."""

    name: str = DEFAULT_MODEL

    def folder(self) -> Path | None:
        """None if it has yet to be downloaded. It never uses the network."""
        need("search", "onnxruntime", "tokenizers", "huggingface_hub")
        if (own := Path(self.name).expanduser()).is_dir():
            if not _is_whole(own):
                raise InputError(f"--search-model: the folder {own} holds no ONNX model. {_NEEDS}")
            return own
        if not _HUB_NAME.fullmatch(self.name):
            raise InputError(
                f"--search-model: {self.name} is no folder. Give one, or a name such as {DEFAULT_MODEL}."
            )
        from huggingface_hub import try_to_load_from_cache

        found = try_to_load_from_cache(self.name, TOKENIZER)
        return Path(found).parent if isinstance(found, str) and _is_whole(Path(found).parent) else None

    @property
    def download_notice(self) -> str:
        size = f" ({_DEFAULT_MEGABYTES} MB)" * (self.name == DEFAULT_MODEL)
        return (
            f"Search by meaning needs the model {self.name}{size}, which is downloaded once from "
            "huggingface.co. No dialogue and no query leaves this machine."
        )

    def download(self) -> Path:
        from huggingface_hub import snapshot_download

        wanted = [TOKENIZER, POOLING, PROMPTS, LENGTH, *NETWORKS, *(f"{it}_data" for it in NETWORKS)]
        try:
            folder = Path(snapshot_download(self.name, allow_patterns=wanted))
        except Exception as error:  # The hub's client raises its own errors, httpx's and the system's.
            cause = str(error).strip().partition("\n")[0][:200]
            raise InputError(
                f"{self.name} could not be downloaded ({cause}). Check the name and the network, or copy "
                "the model to this machine and give its folder in --search-model."
            ) from None
        if not _is_whole(folder):
            raise InputError(f"{self.name} has no ONNX model. {_NEEDS} Give another --search-model.")
        return folder


def _is_whole(folder: Path) -> bool:
    return (folder / TOKENIZER).is_file() and any((folder / it).is_file() for it in NETWORKS)
