"""What is built from what. Sources are found by folder, so a new file needs no line here."""

import os
import subprocess
from pathlib import Path

from SCons.Node.FS import File
from SCons.Script import Alias, Dir, Environment, Exit, Export, Glob, Import, SConscript

Import("env")
env = globals()["env"]
ROOT = Path(Dir("#").abspath)


def with_packages(base: Environment, *packages: str) -> Environment:
    """An environment that compiles and links against these pkg-config packages."""
    found = subprocess.run(["pkg-config", "--cflags", "--libs", *packages], check=False,
                           stdout=subprocess.PIPE, text=True)
    if found.returncode:
        print("error: a library is missing; ./dev build installs what the build needs")
        Exit(2)
    extended = base.Clone()
    for flag in found.stdout.split():
        if flag.startswith("-I"):
            # As system headers, so that our warnings do not apply to them.
            extended.Append(CCFLAGS=["-isystem", flag[2:]])
        elif flag.startswith("-l"):
            extended.AppendUnique(LIBS=[flag[2:]])
        elif flag.startswith("-L"):
            extended.AppendUnique(LIBPATH=[flag[2:]])
    return extended


def sources(*folders: str) -> list[str]:
    """The C files below these folders, but for main programs."""
    return [str(path.relative_to(ROOT)) for folder in folders
            for path in sorted((ROOT / folder).rglob("*.c"))
            if path.name != "main.c"]


def link_to_grouter(target: list[File], **_: object) -> None:
    Path(target[0].abspath).unlink(missing_ok=True)
    os.symlink("grouter", target[0].abspath)


env.Append(LIBS=["m", "dl"])
# Plug-ins find the functions of their header in the program that loads them.
env["PLUGIN_HOST"] = "-Wl,--export-dynamic-symbol=gr_*"
node_env = with_packages(env, "jansson", "readline", "libpcap", "slirp")
lab_env = with_packages(env, "jansson", "readline", "yaml-0.1", "libxml-2.0", "libgvc",
                        "libmicrohttpd", "libseccomp")
lab_env.Append(LIBS=["metis"])  # it has no pkg-config file

node_objects = node_env.Object(sources("base", "vpl", "packetcore", "protocols", "plugins/loader",
                                       "cli", "simulator", "grouter"))
node_library = node_env.StaticLibrary("node", node_objects)
lab_objects = lab_env.Object(sources("topologies"))
# These files are assembled into the program with .incbin, which SCons cannot see.
env.Depends([o for o in lab_objects if o.name == "assets.o"],
            Glob("topologies/view/page/*") + Glob("topologies/lab/linux/files/*.sh"))
lab_library = lab_env.StaticLibrary("lab", lab_objects)

grouter = node_env.Program("$OUT/grouter", ["grouter/main.c", node_objects],
                           LINKFLAGS=[*env["LINKFLAGS"], env["PLUGIN_HOST"]])
gtopo = lab_env.Program("$OUT/gtopo", ["topologies/main.c", lab_library, node_library],
                        LINKFLAGS=[*env["LINKFLAGS"], env["PLUGIN_HOST"]])
aliases = [env.Command(f"$OUT/{name}", grouter, env.Action(link_to_grouter, "link $TARGET"))
           for name in ("vhost", "vrouter")]

# A plug-in sees the installed header and nothing else of the tree.
plugin_env = env.Clone(CPPPATH=["#plugins/include"], LIBS=[], SHLIBPREFIX="")
plugins = [plugin_env.SharedLibrary(f"$OUT/plugins/{Path(source.name).stem}", source)
           for source in Glob("plugins/apps/*.c")]

Alias("programs", [grouter, gtopo, aliases, plugins])
Export("env", "with_packages", "node_env", "lab_env", "node_objects", "node_library", "lab_library",
       "grouter", "gtopo", "plugins")
for script in ("tests/SConscript", "packaging/SConscript"):
    if (ROOT / script).exists():
        SConscript(script)
