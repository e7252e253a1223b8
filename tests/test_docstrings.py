"""Everything public says what it is for, explains each parameter, and shows a call's output.

The examples themselves are run as doctests.
"""

import doctest
import importlib
import inspect
import re

import pytest

from tests.releases.record import MODULES


def public_objects():
    """Each public class and function, and the methods that the package itself wrote, once."""
    found = {}
    for module in (importlib.import_module(f"skbnp{name}") for name in MODULES):
        for name in module.__all__:
            each = getattr(module, name)
            found[each] = name
            for member, value in inspect.getmembers(each) if inspect.isclass(each) else ():
                is_own = inspect.isroutine(value) and package_of(value) == "skbnp"
                if is_own and not member.startswith("_"):
                    found.setdefault(inspect.unwrap(value), f"{name}.{member}")
    return found


def package_of(method):
    return (getattr(method, "__module__", None) or "").partition(".")[0]


def sections(text):
    """A numpydoc docstring's sections by title. The opening text has the title ''."""
    parts = re.split(r"^([A-Z][A-Za-z ]+)\n-{4,}\n", text, flags=re.MULTILINE)
    return dict(zip(["", *parts[1::2]], parts[::2], strict=True))


def described(section):
    """The names that have a type, and an indented description below it."""
    entries = re.findall(r"^(\w+(?:, \w+)*) : .+\n {4}\S", section, flags=re.MULTILINE)
    return {name for entry in entries for name in entry.split(", ")}


def parameters(public):
    if inspect.isclass(public) and issubclass(public, BaseException):
        return set()
    return set(inspect.signature(public).parameters) - {"self"}


PUBLIC = public_objects()


def test_the_walk_finds_every_kind_of_public_object_and_none_of_scikit_learns():
    names = {name.rpartition(".")[2] for name in PUBLIC.values()}
    assert {"PlaidAtomsMixture", "fit", "transform", "from_estimator", "plot", "rhat"} <= names
    assert not {"get_params", "set_fit_request", "count"} & names


@pytest.mark.parametrize("public", PUBLIC, ids=PUBLIC.values())
def test_a_docstring_is_enough_to_make_the_call(public):
    found = sections(inspect.cleandoc(public.__doc__ or ""))
    assert re.match(r"[A-Z].+\.\n\n", found[""]), "It must open with a summary of one line."

    is_named_tuple = hasattr(public, "_fields")
    listed = found.get("Attributes" if is_named_tuple else "Parameters", "")
    assert described(listed) == parameters(public)
    assert inspect.isclass(public) or "Returns" in found

    examples = doctest.DocTestParser().get_examples(found.get("Examples", ""))
    run = [example for example in examples if doctest.SKIP not in example.options]
    assert any(example.want for example in run), "It needs an example that shows its output."
