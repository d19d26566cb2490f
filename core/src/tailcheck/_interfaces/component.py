"""The base of everything that a plugin registers by name."""

import inspect
from abc import ABC
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Self

from pydantic import BaseModel, ValidationInfo, ValidatorFunctionWrapHandler, model_validator

from tailcheck._base.parameters import Parameters


class Component(Parameters, ABC):
    """A named class whose fields are its parameters and whose docstring is its help text."""

    name: ClassVar[str]
    """What registry.yaml calls it."""

    known_as: ClassVar[Mapping[str, Mapping[str, Any]]] = {}
    """For a test: other names that users bring, each with the parameters that it stands for.

    A test's own name always wins over these. A subclass does not inherit them.
    """

    preset: ClassVar[bool] = False
    """True if it only fixes the parameters of another component under a familiar name."""

    examples: ClassVar[Sequence[Mapping[str, Any]]] = ({},)
    """The sets of parameters with which `tailcheck check-plugin` tries it."""

    earlier_defaults: ClassVar[Mapping[str, Any]] = {}
    """For parameters added after a release: the values under which its results still verify."""

    kind: ClassVar[str]

    @model_validator(mode="wrap")
    @classmethod
    def _build_by_name(
        cls, value: Any, handler: ValidatorFunctionWrapHandler, info: ValidationInfo
    ) -> Any:
        """Let a field that is typed as an interface take `name` or `{type: name, ...}`.

        The registry that builds a component passes its own way to look names up.
        """
        if "kind" not in cls.__dict__ or not isinstance(value, str | dict):
            return handler(value)
        build = (info.context or {}).get("build", _build_from_installed)
        return build(cls.kind, value)

    def replace(self, **changes: Any) -> Self:
        """A validated copy with some parameters changed."""
        return type(self)(**{**dict(self), **changes})


def _build_from_installed(kind: str, spec: str | Mapping[str, Any]) -> Any:
    """With `SpectralZ(preprocessor="v-transform")`, written in Python, no registry is at hand."""
    from tailcheck._registry.plugins import Plugins

    return Plugins.discover().build(kind, spec)


def parameters_of(component: BaseModel) -> dict[str, Any]:
    """Every parameter, defaults included, in the form that registry.yaml takes."""
    return {name: plain_form(getattr(component, name)) for name in type(component).model_fields}


def plain_form(value: Any) -> Any:
    if isinstance(value, Component):
        return {"type": name_of(type(value)), **parameters_of(value)}
    if isinstance(value, BaseModel):
        return parameters_of(value)
    if isinstance(value, list | tuple):
        return [plain_form(item) for item in value]
    if isinstance(value, dict):
        return {key: plain_form(item) for key, item in value.items()}
    return value


def name_of(component: type[Component]) -> str:
    return getattr(component, "name", component.__name__)


def help_text(component: type[Component]) -> str:
    return inspect.cleandoc(component.__doc__ or "")


def summary_of(component: type[Component]) -> str:
    """The first paragraph of the help text, on one line."""
    return " ".join(help_text(component).partition("\n\n")[0].split())
