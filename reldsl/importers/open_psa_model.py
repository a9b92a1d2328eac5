"""Collects the definitions of Open-PSA files, and finds what each reference means."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from reldsl.diagnostics import Source, Span, did_you_mean, error
from reldsl.importers.script_writer import malformed, shown, unsupported
from reldsl.importers.xml_elements import Node, parse_xml

REFERENCES = ("event", "gate", "basic-event", "house-event")

_CONTAINERS = ("define-fault-tree", "define-component", "model-data")
_DEFINED = ("gate", "basic-event", "house-event", "parameter", "CCF-group")
_KINDS = {f"define-{kind}": kind for kind in _DEFINED}
_LEAVES = {
    *REFERENCES,
    *("constant", "bool", "int", "float", "parameter", "system-mission-time", "label", "attribute"),
}
_EVENT_TREES = "only fault trees are read; put them in a file without the event trees"
_REFUSED = {
    **dict.fromkeys(("define-event-tree", "define-rule", "test-functional-event"), _EVENT_TREES),
    **dict.fromkeys(("define-initiating-event", "test-initiating-event"), _EVENT_TREES),
    **dict.fromkeys(("define-initiating-event-group", "define-consequence"), _EVENT_TREES),
    "define-consequence-group": _EVENT_TREES,
    "define-substitution": "remove it, and exclude the combination with a `<not>` in the tree",
    "define-alignment": "remove it, and run each phase with `--set` for its house events",
    "include": "remove it, and name all the files together: `reldsl run tree.xml data.xml`",
    **dict.fromkeys(
        ("define-extern-library", "define-extern-function", "extern-function"),
        "outside code is never run; write the function as an expression",
    ),
}
_ATTRIBUTES = {
    **dict.fromkeys((f"define-{kind}" for kind in (*_DEFINED, "component")), ("name", "role")),
    **dict.fromkeys(("opsa-mef", "define-fault-tree", "model-data", *REFERENCES), ("name",)),
    **dict.fromkeys(("constant", "bool", "int", "float"), ("value",)),
    "define-parameter": ("name", "role", "unit"),
    "define-CCF-group": ("name", "role", "model"),
    "event": ("name", "type"),
    "parameter": ("name", "unit"),
    "system-mission-time": ("unit",),
    "attribute": ("name", "value", "type"),
    "atleast": ("min",),
    "cardinality": ("min", "max"),
    "factor": ("level",),
}


@dataclass(eq=False, slots=True)
class Definition:
    """A gate, event, parameter or common-cause group. A private one has its path as its `name`.

    `container` is the path of the fault tree or component that it is in. The `group` of a basic
    event is the common-cause group that defines it.
    """

    kind: str
    name: str
    container: tuple[str, ...]
    node: Node
    group: Definition | None = None

    @property
    def span(self) -> Span:
        """The place of its opening tag."""
        return self.node.span

    @property
    def body(self) -> list[Node]:
        """The elements in it, without its label and attributes."""
        return [one for one in self.node.children if one.tag not in ("label", "attributes")]


@dataclass
class OpenPsaModel:
    """The files' definitions. `outline` has them in the order written, with their containers.

    `elements` holds every element of the files.
    """

    roots: list[Node] = field(default_factory=list)
    elements: list[Node] = field(default_factory=list)
    outline: list[Definition | Node] = field(default_factory=list)
    definitions: list[Definition] = field(default_factory=list)
    _public: dict[tuple[str, str], Definition] = field(default_factory=dict)
    _by_path: dict[tuple[str, str], Definition] = field(default_factory=dict)

    @classmethod
    def read(cls, sources: Sequence[Source]) -> OpenPsaModel:
        """Read the files of one model."""
        model = cls()
        for elements in map(parse_xml, sources):
            if (root := elements[0]).tag not in ("opsa-mef", "open-psa"):
                message = f"this is no Open-PSA file: its root is {shown(f'<{root.tag}>')}"
                hint = "export the model in the Open-PSA Model Exchange Format, `<opsa-mef>`"
                raise error("unknown-format", message, hint, root.span)
            for node in elements:
                if node.text or node.tag in _REFUSED or (node.children and node.tag in _LEAVES):
                    _check(node)
            model.elements += elements
            model.roots.append(root)
            model._collect(root, (), "public")
        return model

    def _collect(self, container: Node, path: tuple[str, ...], role: str) -> None:
        self.outline.append(container)
        for node in container.children:
            own_role = node["role"] if "role" in node.attributes else role
            if own_role not in ("public", "private"):
                message = f"{shown(own_role)} is not a role"
                raise malformed(message, "write `public` or `private`", node.span)
            if node.tag in _CONTAINERS:
                inner = path if node.tag == "model-data" else (*path, node["name"])
                self._collect(node, inner, own_role)
            elif kind := _KINDS.get(node.tag):
                self.outline.append(definition := self._define(kind, node, path, own_role))
                for member in members_of(definition) if kind == "CCF-group" else ():
                    self._define("basic-event", member, path, own_role).group = definition
            elif node.tag not in ("label", "attributes"):
                hint = "here go definitions, such as `<define-gate>` and `<define-basic-event>`"
                raise unsupported(
                    f"{shown(f'<{node.tag}>')} in `<{container.tag}>`", hint, node.span
                )

    def _define(self, kind: str, node: Node, path: tuple[str, ...], role: str) -> Definition:
        name = node["name"]
        full = ".".join((*path, name))
        is_public = role == "public" or not path
        definition = Definition(kind, name if is_public else full, path, node)
        space = _namespace(kind)
        first = self._by_path.get((space, full)) or self._public.get((space, definition.name))
        if first := first or self._by_path.get((space, definition.name)):
            place = f"line {first.span.line} of {first.span.source.name}"
            message = f"{shown(definition.name)} is defined twice, first on {place}"
            raise error("declared-twice", message, "rename or remove one of them", node.span)
        self._by_path[space, full] = definition
        if is_public:
            self._public[space, definition.name] = definition
        self.definitions.append(definition)
        return definition

    def resolve(self, reference: Node, container: tuple[str, ...]) -> Definition:
        """What a reference means: a name in its own container, or else a global name or path."""
        name, space = reference["name"], _namespace(reference.tag)
        found = self._by_path.get((space, ".".join((*container, name))))
        found = found or self._public.get((space, name)) or self._outer(space, name, container)
        if found is None:
            known = [one.name for one in self.definitions if _namespace(one.kind) == space]
            hint = "if another file defines it, name that file too"
            if close := did_you_mean(name, known, ""):
                hint += f"; or {close}"
            raise error("undeclared-name", f"{shown(name)} is not defined", hint, reference.span)
        wanted = reference.get("type", "event") if reference.tag == "event" else reference.tag
        if wanted not in ("event", found.kind):
            message = f"{shown(name)} is a {found.kind}, not a {wanted}"
            raise malformed(message, f"refer to it with `<{found.kind}>`", reference.span)
        return found

    def _outer(self, space: str, name: str, container: tuple[str, ...]) -> Definition | None:
        """The definition of that name in the nearest container around this one."""
        paths = (".".join((*container[:size], name)) for size in reversed(range(len(container))))
        return next(filter(None, (self._by_path.get((space, path)) for path in paths)), None)


def members_of(group: Definition) -> list[Node]:
    """The `<basic-event>` elements that a common-cause group defines."""
    members = [one for part in group.body if part.tag == "members" for one in part.children]
    if len(members) < 2 or any(one.tag != "basic-event" for one in members):
        message = f"the group {shown(group.name)} needs two or more basic events as `<members>`"
        raise malformed(message, "list each as `<basic-event name=.../>`", group.span)
    return members


def unknown_attributes(nodes: Sequence[Node]) -> Iterator[tuple[Node, str]]:
    """The XML attributes that the format does not have, each with its element."""
    for node in nodes:
        known = _ATTRIBUTES.get(node.tag, ())
        for key in node.attributes:
            if key not in known and not key.startswith(("xml", "xsi:")):
                yield node, key


def _namespace(kind: str) -> str:
    return "event" if kind in REFERENCES else kind


def _check(node: Node) -> None:
    if node.tag in _REFUSED:
        what = "XInclude" if node.tag == "include" else f"`<{node.tag}>`"
        raise unsupported(what, _REFUSED[node.tag], node.span)
    if node.text and node.tag != "label":
        message = f"`<{node.tag}>` holds the stray text {shown(node.text)}"
        raise malformed(
            message, 'put words in a `<label>`, and a number in `value="..."`', node.span
        )
    if node.tag in _LEAVES:
        node.require_count(len(node.children), 0, 0)
