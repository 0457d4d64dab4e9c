"""From a YAML file and command-line overrides to one checked config with absolute paths."""

import codecs
import re
from collections import deque
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, get_args

import yaml
from pydantic import BaseModel, ValidationError

from lfgpipe.config.questions import is_question, refuse_open_questions
from lfgpipe.config.read_options import ADDRESSES, PROJECTS_OF_LIST
from lfgpipe.config.roles import key_of, numbered, owner_of
from lfgpipe.config.schema import WITH_DOWNLOAD, Config, KnownModel, file_keys
from lfgpipe.config.text import Fault, is_url, join_surrogates, location_fault, path_fault, text_faults
from lfgpipe.core.errors import InputError, shortened, suggestion
from lfgpipe.core.paths import CONFIGS

Lines = dict[tuple[str, ...], int]

# Both limits are far above any working config, and far below what would exhaust the stack or the memory.
MAX_DEPTH = 20
MAX_REPEATED_CHARACTERS = 1_000_000
_TOO_DEEP = f"nested more than {MAX_DEPTH} levels deep. No setting needs that: check the brackets and the indentation."


class _ShapeError(Exception):
    """A value that is too deep, too large or circular."""

    def __init__(self, reason: str, mark: yaml.Mark | None = None) -> None:
        super().__init__(reason)
        self.line = mark.line + 1 if mark else 1


def _parts(value: Any) -> Collection[Any]:
    """The children of a YAML node or a Python container, keys included."""
    if isinstance(value, yaml.MappingNode):
        return [part for pair in value.value for part in pair]
    if isinstance(value, yaml.SequenceNode):
        return value.value
    if isinstance(value, Mapping):
        return [*value.keys(), *value.values()]
    return value if isinstance(value, list | tuple | set | frozenset | deque) else ()


def _check_shape(root: Any) -> None:
    """Walk a YAML node or a Python value as if every alias were written out, and stop at the limits."""
    seen: set[int] = set()
    repeated = 0

    def visit(value: Any, parents: tuple[int, ...]) -> None:
        nonlocal repeated
        mark = value.start_mark if isinstance(value, yaml.Node) else None
        if id(value) in parents:
            raise _ShapeError("a value contains itself. Remove the alias or reference that points back to it.", mark)
        if len(parents) > MAX_DEPTH:
            raise _ShapeError(_TOO_DEEP, mark)
        if id(value) in seen:
            text = value.value if isinstance(value, yaml.ScalarNode) else value
            repeated += 1 + (len(text) if isinstance(text, str) else 0)
        if repeated > MAX_REPEATED_CHARACTERS:
            reason = f"aliases or references repeat more than {MAX_REPEATED_CHARACTERS:,} characters. Use fewer."
            raise _ShapeError(reason, mark)
        seen.add(id(value))
        for part in _parts(value):
            visit(part, (*parents, id(value)))

    visit(root, ())


class Loader(yaml.SafeLoader):
    """A stricter YAML loader: `no` and `007` stay text, 1e3 is a number, and nesting is limited."""

    depth = 0

    def compose_node(self, parent: Any, index: Any) -> Any:
        """PyYAML recurses once for each level, so the depth is checked on the way down."""
        if self.depth > MAX_DEPTH:
            raise _ShapeError(_TOO_DEEP, self.peek_event().start_mark)
        self.depth += 1
        node = super().compose_node(parent, index)
        self.depth -= 1
        if parent is None:
            _check_shape(node)
        return node

    def construct_object(self, node: yaml.Node, deep: bool = False) -> Any:
        """PyYAML lets Python's own errors through for a value that does not fit its tag, such as `!!int x`."""
        try:
            return super().construct_object(node, deep)
        except (ValueError, LookupError, AttributeError):
            problem = f"the value is not a valid {node.tag.rpartition(':')[2]}"
            raise yaml.MarkedYAMLError(problem=problem, problem_mark=node.start_mark) from None


Loader.yaml_implicit_resolvers = {}
for _tag, _pattern in {
    "null": r"~|null|Null|NULL|",
    "bool": r"true|True|TRUE|false|False|FALSE",
    "int": r"[-+]?(0|[1-9][0-9_]*)",
    "float": r"[-+]?(([0-9]+\.[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?|[0-9]+[eE][-+]?[0-9]+)",
    "merge": r"<<",
}.items():
    Loader.add_implicit_resolver(f"tag:yaml.org,2002:{_tag}", re.compile(rf"(?:{_pattern})\Z"), None)


def find_config(name: str) -> Path:
    """A file of that name, or else the bundled config."""
    bundled = {path.stem: path for path in CONFIGS.glob("*.yaml")}
    bundled["example"] = bundled.pop("config")
    if fault := path_fault(name.encode(errors="replace").decode()):  # The config's own name need not be UTF-8.
        raise InputError(f"{shortened(name)}: {fault}")
    if Path(name).is_file():
        return Path(name)
    if name in bundled:
        return bundled[name]
    if (inside := Path(name, "config.yaml")).is_file():
        raise InputError(f"{name}: this is a folder. Name the config file in it: {inside}.")
    if name.lower().endswith(".xlsx"):
        raise InputError(f"{name}: no such workbook. Correct the path, or give the workbook this name.")
    raise InputError(f"{name}: no such config file. Give a YAML file or one of: {', '.join(sorted(bundled))}.")


def _key_lines(node: yaml.Node, path: tuple[str, ...], file: Path) -> Iterator[tuple[tuple[str, ...], int]]:
    children: list[tuple[str, yaml.Node, yaml.Node]] = []
    if isinstance(node, yaml.MappingNode):
        children = [(str(key.value), key, value) for key, value in node.value]
    elif isinstance(node, yaml.SequenceNode):
        children = [(str(i), item, item) for i, item in enumerate(node.value)]
    seen = set()
    for name, key, value in children:
        if name in seen:
            raise InputError(f"{file}, line {key.start_mark.line + 1}: '{name}' appears twice. Keep one.")
        if not is_question(value.value):  # The answer follows the question, under the same key.
            seen.add(name)
        yield (*path, name), key.start_mark.line + 1
        yield from _key_lines(value, (*path, name), file)


def read_yaml(file: Path) -> tuple[dict[str, Any], Lines]:
    """A config file as it is written, and the line of each key."""
    try:
        node = yaml.compose(file.read_bytes(), Loader)
        content = yaml.load(file.read_bytes(), Loader)
    except _ShapeError as fault:
        raise InputError(f"{file}, line {fault.line}: {fault}") from None
    except yaml.reader.ReaderError:
        raise InputError(f"{file}: not UTF-8 text. Save it as UTF-8; a list of sites goes after --sites.") from None
    except yaml.MarkedYAMLError as fault:
        line = fault.problem_mark.line + 1 if fault.problem_mark else 1
        raise InputError(
            f"{file}, line {line}: not valid YAML ({fault.problem}). Check the indentation and quotes."
        ) from None
    except OSError as fault:
        raise InputError(f"{file}: {fault.strerror}. Check the path and its permissions.") from None
    if node is None or not isinstance(content, dict):
        raise InputError(f"{file}: a config is lines of `key: value`. A list of sites goes after --sites.")
    return content, dict(_key_lines(node, (), file))


# Replacements for pydantic's type errors, which name Python types
_WRONG_KIND = ("_type", "_parsing", "_from_float")
_WHAT_TO_WRITE = {
    "int": "Write a whole number",
    "float": "Write a number, with a decimal point",
    "bool": "Write true or false",
    "string": "Write one piece of text, in quotes if it looks like a number",
    "tuple": "Write the first and the last in brackets, such as [1990, 2030]",
    "list": "Write a list in brackets, such as [a, b]",
    "dict": "Write `key: value` lines, indented under it",
    "model": "Write `key: value` lines, indented under it",
}


def _section_in(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_section_in, get_args(annotation))), None)


def _explain(error: Mapping[str, Any]) -> str:
    if error["type"] == "extra_forbidden":
        section: type[BaseModel] = Config
        for part in error["loc"][:-1]:
            if part in section.model_fields:
                section = _section_in(section.model_fields[part].annotation) or section
        return f"unknown key. {suggestion(str(error['loc'][-1]), section.model_fields)}"
    if error["type"] == "missing":
        return "this is required. Add it."
    if error["type"] == "value_error":
        return str(error["ctx"]["error"])
    advice = _WHAT_TO_WRITE.get(error["type"].partition("_")[0]) if error["type"].endswith(_WRONG_KIND) else None
    advice = advice or error["msg"].replace("Input should", "It should")
    return f"cannot be {shortened(repr(error['input']))}. {advice}."


def check_shapes(content: Mapping[str, Any], source: str) -> None:
    """Raises InputError for a value that is too deep, too large or circular."""
    for key, value in content.items():
        try:
            if str(key).count(".") > MAX_DEPTH:
                raise _ShapeError(_TOO_DEEP)
            _check_shape(value)
        except _ShapeError as fault:
            raise InputError(f"{source}, key '{shortened(str(key))}': {fault}") from None


def _input_error(faults: Iterable[Fault], source: str, lines: Lines) -> InputError:
    """An error whose messages name the line and the key of each fault."""
    messages = []
    for path, reason in faults:
        line = next(filter(None, (lines.get(path[:n]) for n in range(len(path), 0, -1))), None)
        place = [source, f"line {line}" if line else "", f"key '{shortened('.'.join(path))}'" if path else ""]
        messages.append(f"{', '.join(filter(None, place))}: {reason}")
    return InputError(*messages)


def validated(
    content: Mapping[str, Any], source: str, models: Mapping[str, KnownModel], lines: Lines | None = None
) -> Config:
    """The validated config, with every default filled in. `source` is its name in messages."""
    check_shapes(content, source)
    content, lines = join_surrogates(content), lines or {}
    refuse_open_questions(content, source, lines)
    if faults := text_faults(content):
        raise _input_error(faults, source, lines)
    try:
        return Config.model_validate(content, context=models)
    except ValidationError as invalid:
        faults = [(tuple(map(str, error["loc"])), _explain(error)) for error in invalid.errors()]
        raise _input_error(faults, source, lines) from None


def set_key(config: dict[str, Any], dotted: str, value: Any) -> None:
    """Set a dotted key. Each section on the path is copied, because a YAML alias may share it with another key."""
    role = owner_of(dotted)
    if isinstance(config.get(key := key_of(role)), list) and role in (files := numbered(config[key], key)):
        if isinstance(files[role], dict):  # a file with its own options
            set_key(
                entry := dict(files[role]), dotted.removeprefix(f"read.{role}.") if role != dotted else "file", value
            )
            value = entry
        config[key] = list((files | {role: value}).values())
        return
    *parents, last = dotted.split(".")
    for parent in parents:
        section = config.get(parent)
        config[parent] = dict(section) if isinstance(section, dict) else {}
        config = config[parent]
    config[last] = value


def absolute(content: dict[str, Any], base: Path) -> dict[str, Any]:
    """Make the paths of a config absolute, in place."""
    out = {"out": content["out"]} if content.get("out") and isinstance(content["out"], str) else {}
    for role, location in (file_keys(content) | out).items():
        if address := ADDRESSES.get((key_of(role), location)):
            set_key(content, role, address)
        elif not is_url(location):
            path = Path(location)
            with suppress(RuntimeError, ValueError):
                path = path.expanduser()
            # An input such as ~sites.csv may exist under that name. `validated` refuses such an `out`.
            if role != "out" or not str(path).startswith("~"):
                set_key(content, role, str((base / path).absolute()))
    return content


def result_folder(config: Config, given: Path | None) -> Path:
    """The folder that `--out` gives, or else the config's. Raises InputError if no folder can have that path."""
    out = given or config.result_folder
    if fault := path_fault(str(out.absolute())):
        raise InputError(f"{shortened(str(out.absolute()))}: {fault} Or choose another --out.")
    return out


def name_after(sites: Any) -> str:
    """A run's name, from the file name of its list of sites or of the last edition."""
    last = sites[-1] if isinstance(sites, list) and sites else sites
    file = str(last.get("file") if isinstance(last, dict) else last)
    return re.sub(r"\W+", "_", Path(file).name.split(".")[0]).strip("_")[:60] or "inventory"


def read_config(file: Path) -> tuple[dict[str, Any], Lines]:
    """A file's content, named after the file and with absolute paths, and the line of each key."""
    content, lines = read_yaml(file)
    content.setdefault("name", re.sub(r"\W+", "_", file.stem)[:60])
    return absolute(content, file.absolute().parent), lines


def text_of(file: Path) -> str:
    """A config file's text, with its comments and its own line ends. YAML is in UTF-8 or UTF-16."""
    content = file.read_bytes()
    return content.decode("utf-16" if content[:2] in (codecs.BOM_LE, codecs.BOM_BE) else "utf-8", errors="replace")


def _with_projects_of_list(content: dict[str, Any]) -> dict[str, Any]:
    """Replace `projects: with_download` by the project file of a published list that `sites` downloads."""
    lists = (location for role, location in file_keys(content).items() if key_of(role) == "sites")
    name = next(filter(None, map(PROJECTS_OF_LIST.get, lists)), None)
    return content | {"projects": name} if name and content.get("projects") == WITH_DOWNLOAD else content


def with_files(content: dict[str, Any], source: str, models: Mapping[str, KnownModel], lines: Lines) -> Config:
    """As `validated`, for a config whose files must exist. Paths are relative to the working directory."""
    content = absolute(_with_projects_of_list(join_surrogates(content)), Path.cwd())
    missing = [
        f"{location}: no such file. Correct the path of `{key_of(role)}` ({source})."
        for role, location in file_keys(content).items()
        if not is_url(location) and not location_fault(location) and not Path(location).is_file()
    ]
    try:
        config = validated(content, source, models, lines)
    except InputError as faults:
        raise InputError(*faults.messages, *missing) from None
    if missing:
        raise InputError(*missing)
    return config


def load(
    name: str | None,
    overrides: Mapping[str, Any],
    models: Mapping[str, KnownModel],
    read: Callable[[Path], tuple[dict[str, Any], Lines]] | None = None,
) -> Config:
    """Overrides have dotted keys, and paths relative to the working directory.

    With no config, a given list of sites, series or country runs on the defaults. Otherwise the bundled example runs.
    `read` takes the place of `read_config` for a file that is not YAML.
    """
    content: dict[str, Any]
    lines: Lines
    written = []
    check_shapes(overrides, "the command line")
    subject = overrides.get("sites") or overrides.get("country") or overrides.get("national_waste")
    if name is None and subject:
        content, lines, source = {"name": name_after(subject)}, {}, "the command line"
    else:
        file = find_config(name) if name else CONFIGS / "config.yaml"
        (content, lines), source = (read or read_config)(file), str(file)
        written = [] if read else [text_of(file)]  # A workbook is kept among the inputs.
    for key, value in overrides.items():
        set_key(content, key, value)
        lines = {path: line for path, line in lines.items() if path[0] != key.split(".")[0]}
    return with_files(content, source, models, lines).as_written(*written)


def parse_overrides(pairs: list[str]) -> dict[str, Any]:
    """From KEY=VALUE, where the value is YAML."""
    overrides = {}
    for pair in pairs:
        key, equals, text = pair.partition("=")
        try:
            overrides[key] = yaml.load(text, Loader)
        except _ShapeError as fault:
            raise InputError(f"--set {shortened(key)}: {fault}") from None
        except yaml.YAMLError:
            equals = ""
        if not equals:
            remedy = "write KEY=VALUE with the value as in YAML, such as 'years=[1990, 2030]'."
            raise InputError(f"--set {shortened(pair)}: {remedy}")
    return overrides
