"""What loading a plug-in says of its commands, and who runs a line that fits two."""

import subprocess

import pytest

from harness import ROOT

SOURCE = """#include <grouter/plugin.h>
static bool run(struct gr_plugin *plugin, struct gr_call *call)
{
    (void)plugin;
    gr_reply_text(call, "from", "%(name)s");
    return true;
}
static const struct gr_argument word[] = {{"WORD", GR_WORD, "any"}, {0}};
static const struct gr_command commands[] = {%(commands)s {0}};
GR_PLUGIN(.name = "%(name)s", .summary = "A test", .commands = commands);
"""


@pytest.fixture
def load(tmp_path):
    def command(name, *grammars):
        commands = "".join(f'{{"{grammar}", "Help.", run, word}},' for grammar in grammars)
        subprocess.run(["cc", "-shared", "-fPIC", f"-I{ROOT}/plugins/include", "-xc", "-", "-o",
                        tmp_path / f"{name}.so"], text=True, check=True,
                       input=SOURCE % {"name": name, "commands": commands})
        return f"plugin load {tmp_path}/{name}.so"
    return command


def test_faulty_and_shadowed_commands_are_reported(start_node, load):
    node = start_node("r1")
    expected = {"a [ b": "bracket", "a NOTHING": "NOTHING is not declared", "": "empty",
                "route show": "is shadowed", "echo WORD": "is shadowed", "b c": "never runs"}
    reply = node.json(load("one", "b WORD", *expected, "d e", "d WORD", "route mine"))
    warnings = reply["warnings"]
    assert len(warnings) == len(expected)
    for warning, (grammar, cause) in zip(warnings, expected.items()):
        assert f"'{grammar}'" in warning and cause in warning and warning in node.log()
    assert "routes" in node.json("route show")
    assert node.json("route mine") == {"from": "one"}

    assert "warning: plug-in two: its command 'd e' is shadowed" in node.run(load("two", "d e"))
    assert node.json("d e") == {"from": "one"}


def test_a_plugin_comes_before_a_command_of_a_later_release(start_node, load):
    node = start_node("r1")
    built_in = node.json("settled")
    assert "shadows a built-in one" in node.run(load("old", "route mine", "settled", "other"))
    assert "is shadowed" in node.run(load("young", "settled"))
    for line in ("settled", "route mine", "other"):
        assert node.json(line) == {"from": "old"}
    node.run("plugin unload old")
    assert node.json("settled") == built_in


def test_the_shipped_plugins_load_without_a_word(start_node):
    node = start_node("r1")
    assert node.run("plugin load nmp") + node.run("plugin load ddcp") == ""
