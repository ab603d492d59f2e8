"""Builds grouter, gtopo, the plug-ins and the test programs. `scons -h` lists the choices."""

import os
import subprocess

from SCons.Script import (ARGUMENTS, Alias, Default, Environment, Exit, Export, GetOption, Help,
                          SConscript, SConsignFile, SetOption)

# A sanitizer's report needs only the line numbers of -g1, which compiles faster than -g.
VARIANTS = {
    "release": ["-O2", "-g"],
    "debug": ["-O0", "-g3"],
    "asan": ["-O1", "-g1", "-fno-omit-frame-pointer", "-fsanitize=address,undefined",
             "-fno-sanitize-recover=all"],
    "tsan": ["-O1", "-g1", "-fsanitize=thread"],
    "fuzz": ["-O1", "-g", "-fsanitize=fuzzer-no-link,address,undefined",
             "-fno-sanitize-recover=all"],
}
# Tables of commands leave their optional fields out, which -Wextra would otherwise report.
WARNINGS = ["-Wall", "-Wextra", "-Wconversion", "-Wshadow", "-Wstrict-prototypes",
            "-Wmissing-prototypes", "-Wno-missing-field-initializers"]

Help(f"""
scons [variant={"|".join(VARIANTS)}] [TARGET...]

  (no target)   the programs and plug-ins, in build/ or build/VARIANT/
  tests         the unit tests and the programs that tests and benchmarks use
  compiledb     build/compile_commands.json
  install       with PREFIX=/usr/local and DESTDIR=
  deb           a Debian package, in build/

With WERROR=1, here or in the environment, a warning stops the build.
""")


def fast_linker(compiler: str) -> list[str]:
    """The flag for mold or lld, if this compiler can use one."""
    for flag in ("-fuse-ld=mold", "-fuse-ld=lld"):
        if subprocess.run(f"{compiler} {flag} -Wl,--version", shell=True, check=False,
                          capture_output=True).returncode == 0:
            return [flag]
    return []


variant = ARGUMENTS.get("variant", "release")
if variant not in VARIANTS:
    print(f"error: no variant '{variant}'; choose from {', '.join(VARIANTS)}")
    Exit(2)
out = "build" if variant == "release" else f"build/{variant}"

os.makedirs(out, exist_ok=True)
SConsignFile(f"{out}/sconsign")
SetOption("num_jobs", os.cpu_count() or 1)

env = Environment(
    ENV=os.environ,
    tools=["gcc", "gnulink", "ar", "textfile", "compilation_db"],
    CC="clang" if variant == "fuzz" else os.environ.get("CC", "cc"),
    CFLAGS=["-std=gnu11", "-pipe", "-pthread", *VARIANTS[variant], *WARNINGS],
    LINKFLAGS=["-pthread", "-Wl,--as-needed", *VARIANTS[variant]],
    CPPDEFINES=["_GNU_SOURCE"],
    CPPPATH=["#"],
    OUT=f"#{out}",
    VARIANT=variant,
)
# Each new compiler and library brings new warnings, which must not stop a user.
if ARGUMENTS.get("WERROR", os.environ.get("WERROR")) == "1":
    env.Append(CFLAGS=["-Werror"])
# The release keeps the system's linker, so that the tests see what users get.
if variant != "release":
    env.Append(LINKFLAGS=fast_linker(env["CC"]))
env.Append(CFLAGS=os.environ.get("CFLAGS", "").split(),
           LINKFLAGS=os.environ.get("LDFLAGS", "").split())
env.Decider("content-timestamp")
if not ARGUMENTS.get("verbose"):
    env.Replace(CCCOMSTR="cc $SOURCE", SHCCCOMSTR="cc $SOURCE", LINKCOMSTR="link $TARGET",
                SHLINKCOMSTR="link $TARGET", ARCOMSTR="archive $TARGET",
                RANLIBCOMSTR="index $TARGET")

if not GetOption("help"):
    Export("env")
    SConscript("SConscript", variant_dir=f"{out}/obj", duplicate=False)
    Alias("compiledb", env.CompilationDatabase(f"{out}/compile_commands.json"))
    Default("programs")
