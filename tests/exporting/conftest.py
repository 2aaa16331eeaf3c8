import jinja2
import pytest

COMPILED = {}


@pytest.fixture(autouse=True)
def templates_compiled_once(monkeypatch):
    """The code generator compiles its 169 templates anew for each graph: most of its time."""
    compile_template = jinja2.Environment.compile

    def cached(environment, source, *arguments):
        if (source, arguments) not in COMPILED:
            COMPILED[source, arguments] = compile_template(environment, source, *arguments)
        return COMPILED[source, arguments]

    monkeypatch.setattr(jinja2.Environment, "compile", cached)
