"""The public surface, as one line for each thing that a user's program can rely on."""

import dataclasses
import inspect
from collections.abc import Mapping
from types import UnionType
from typing import get_args, get_origin, get_type_hints
from unittest.mock import patch

import jinja2
import typer
from pydantic import BaseModel

import hybrid
from hybrid.cli.app import make_app
from hybrid.minds.identity import Card
from hybrid.minds.interviews.questionnaires import Questionnaire
from hybrid.minds.memory import Profile, blanks_of, load_profile
from hybrid.minds.prompts.kinship import Kin
from hybrid.review.corpus.filters import Filters
from hybrid.scenario.files import bundled
from hybrid.scenario.materials import gather_for
from tests.support.review import reviewing
from tests.support.runs import MODELS, cli, small, views
from tests.support.server import Server

#: A world in which every template is rendered, with every optional value present at some time.
_BUSY = {
    "agents": 200,
    "years": 8,
    "personas": {"fraction": 0.5, "voice_crowd": True},
    "jealousy.openness_mean": 1,
    "reforms": [{"year": 7, "law": {"max_companions": 1}}],
}
_FILES = {"scenario": hybrid.Scenario, "card": Card, "profile": Profile, "questionnaire": Questionnaire}


def surface(folder):
    lines = {*_commands(), *_files(), *_signatures()}
    render = jinja2.Template.render

    def noting(template, *given, **named):
        if template.name.endswith(".j2"):
            values = _values("", dict(*given, **named))
            # A plan is asked through search.j2, which plan.j2 extends.
            names = [template.name, *["scenes/search.j2"] * (template.name == "scenes/plan.j2")]
            lines.update(f"template {name} {path}" for path in values for name in names)
            lines.update(f"template filter {name}" for name in template.environment.filters if name[0] != "_")
        return render(template, *given, **named)

    with patch.object(jinja2.Template, "render", noting), Server() as server:
        result = hybrid.run(small(_BUSY), run := folder / "run")
        lines.update(_outputs(run, folder, server))
    # Kin seldom meet in so small a run.
    lines.update(f"template _turn.j2 {path}" for path in _fields("kin[]", Kin))
    lines.update(f"view {name}.{column}" for name, rows in views(run).items() for column in rows[0])
    with reviewing(run) as reader:
        lines.update(f"route {it.path}" for it in reader.app.routes if "GET" in getattr(it, "methods", ()))
    return sorted(lines | {*_objects(result, run), *_questions()})


def _commands():
    group = typer.main.get_command(make_app())
    for name, command in [("hybrid", group), *group.commands.items()]:
        yield f"command {name}"
        arguments = [it for it in command.params if it.param_type_name == "argument"]
        for parameter in command.params:
            flags = [*parameter.opts, *parameter.secondary_opts]
            for flag in [f"argument {arguments.index(parameter)}"] if parameter in arguments else flags:
                yield f"command {name} {flag}"
                yield from [f"command {name} {flag} is optional"] * (not parameter.required)
                yield from (f"command {name} {flag} {it}" for it in _choices(parameter))


def _choices(parameter):
    return getattr(parameter.type_descriptor.annotation, "__members__", ())


def _files():
    for kind, model in (_FILES | {"search": Filters}).items():
        yield from (f"key {kind} {key}" for key in _keys(model))
    profile = load_profile(gather_for(hybrid.Scenario.load()))
    yield from (f"key profile events.topics = {topic}" for topic in profile.topics)
    yield from (f"event {name} ${blank}" for name in profile.events for blank in ("$", *blanks_of(name)))
    for folder in ("prompts", "memory", "personas/cultures", "personas/questionnaires", "personas/codebooks"):
        files = (it for it in bundled(folder).rglob("*") if it.is_file())
        yield from (f"file {folder}/{it.relative_to(bundled(folder)).as_posix()}" for it in files)


def _keys(annotation, path=""):
    """Dotted keys, and the keywords that each takes."""
    if get_origin(annotation) is None and isinstance(annotation, type) and issubclass(annotation, BaseModel):
        for name, field in annotation.model_fields.items():
            key = f"{path}.{field.alias or name}".lstrip(".")
            yield key
            yield from _keys(field.annotation, key)
    for inner in get_args(annotation):
        yield from [f"{path} = {inner}"] if isinstance(inner, str) else _keys(inner, path)


def _signatures():
    functions = {name: getattr(hybrid, name) for name in hybrid.__all__}
    yield from (f"python {name}" for name in functions)
    functions = {name: it for name, it in functions.items() if inspect.isfunction(it)}
    for name, function in (functions | {"Scenario.load": hybrid.Scenario.load}).items():
        yield from _parameters(name, function)


def _parameters(name, function):
    parameters = inspect.signature(function).parameters.values()
    required = [it.name for it in parameters if it.default is it.empty and it.kind < it.VAR_POSITIONAL]
    required += [it.name for it in parameters if it.default is it.empty and it.kind is it.KEYWORD_ONLY]
    yield f"python {name} requires only ({', '.join(required)})"
    for position, it in enumerate(parameters):
        default = "" if it.default is it.empty else f" = {it.default!r}"
        place = f" at {position}" if it.kind is it.POSITIONAL_OR_KEYWORD else ""
        yield f"python {name}({it.name}{default}){place}"


def _objects(result, path):
    crowd = small({"personas.fraction": 0}, years=2)
    with hybrid.open_run(path) as run:
        yield from (f"python state[{name}]" for name in run.state(1))
        for name in ("query", "state", "result", "close"):
            yield from _parameters(f"Run.{name}", getattr(run, name))
        yield f"python Run.scenario is a {type(run.scenario).__name__}"
    yield from _parameters("Scenario.to_toml", crowd.to_toml)
    yield from _parameters("Simulation", hybrid.Simulation)
    for name in ("step", "state", "change"):
        yield from _parameters(f"Simulation.{name}", getattr(hybrid.Simulation(crowd), name))
    yield from (f"python Result.{name}" for name in vars(result))
    yield from (f"python Result.{name}[{key}]" for name in ("metrics", "llm") for key in vars(result)[name])
    comparison = hybrid.compare(crowd, crowd, 2, workers=1)
    yield from (f"python Comparison.{name}" for name in vars(comparison))
    for name, difference in comparison.differences.items():
        yield from (
            f"python Comparison.differences[{name}]",
            *(f"python difference[{it}]" for it in difference),
        )


def _questions():
    lines = set()

    class Curious:
        def decide(self, questions):
            kind = questions.kind
            names = [f"option {it.value} {it.name}" for it in kind.options]
            for part in ("view", "selves", "rows"):
                names += [f"{part}[{name}]" for name in getattr(questions, part).dtype.names]
            lines.update(f"questions {kind.name} {name}" for name in names)
            return questions.legal[:, 1] & (questions.year > 0)

    hybrid.run(small(_BUSY, years=3), policy=Curious())
    return lines


def _outputs(run, folder, server):
    """The keys at the top of what commands print with --json."""
    shown = cli("show", run, "--json").json
    person, tiny = shown["busiest_personas"][0]["id"], ("--agents", 100, "--years", 1)
    codebook = bundled("personas") / "codebooks/negotiation.toml"
    paid = "--model", MODELS["openai"], "--base-url", server.url()
    for label, words in {
        "run": ["run", "--no-store", *tiny],
        "estimate": ["estimate", "--model", MODELS["openai"], *tiny],
        "show": ["show", run],
        "show --person": ["show", run, "--person", person],
        "show --conversation": ["show", run, "--conversation", 1],
        "show --search": ["show", run, "--search", "e"],
        "interview": ["interview", run, "--person", person, "Why?"],
        "survey": ["survey", run, "-q", "anxiety"],
        "code": ["code", run, "--only", "sample=3", "--codebook", codebook, *paid],
        "export": ["export", run, "--format", "markdown", "--out", folder / "export.md"],
    }.items():
        yield from (f"json {label} {key}" for key in cli(*words, "--json").json)


def _values(path, value):
    """The path of each value that a template can name. Records are read from their types."""
    if isinstance(value, Mapping):
        for name, it in value.items():
            yield from _values(f"{path}.{name}".lstrip("."), it)
    elif type(value) in (list, tuple):
        yield path
        for it in value:
            yield from _values(f"{path}[]", it)
    else:
        yield from _fields(path, type(value))


def _fields(path, kind):
    yield path
    if dataclasses.is_dataclass(kind) or hasattr(kind, "_fields"):
        yield from (f"{path}.{name}" for name, it in vars(kind).items() if isinstance(it, property))
        for name, inner in get_type_hints(kind).items():
            yield from _fields(f"{path}.{name}", inner)
    elif get_origin(kind) in (list, tuple):
        yield from _fields(f"{path}[]", get_args(kind)[0])
    elif get_origin(kind) is UnionType:
        yield from _fields(path, get_args(kind)[0])
    else:
        yield from (f"{path}.{name}" for name in getattr(kind, "model_fields", ()))
