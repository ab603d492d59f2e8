"""Lays a finished build out under a prefix, or makes a Debian package of it.

The programs find each other and their plug-ins relative to themselves, so a tree may be moved.
"""

import argparse
import gzip
import os
import re
import stat
import subprocess
import sys
import tempfile
from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent
EXAMPLES = ROOT / "topologies/examples"
LOADED_ON_FIRST_USE = ("slirp", "libpcap", "libseccomp", "readline")
APPARMOR_PROFILE = "share/grouter/apparmor/gtopo"


def output_of(*command: str | Path, cwd: Path | None = None) -> str:
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True, cwd=cwd).stdout


def version_of(build: Path) -> str:
    return output_of(build / "grouter", "--version").split()[1]


def filled(template: str, **values: str) -> bytes:
    """A file of this folder, with each @NAME@ replaced."""
    text = (HERE / template).read_text()
    return re.sub(r"@([A-Z]+)@", lambda found: values[found[1]], text).encode()


def make_room(path: Path) -> None:
    """Removes an old file rather than overwriting it, since it may be a program that runs."""
    path.parent.mkdir(parents=True, exist_ok=True)
    path.unlink(missing_ok=True)


def write(path: Path, content: bytes, mode: int = 0o644) -> None:
    make_room(path)
    path.write_bytes(content)
    path.chmod(mode)


def link(path: Path, target: str) -> None:
    make_room(path)
    path.symlink_to(target)


def copy_folder(source: Path, target: Path) -> None:
    for path in source.rglob("*"):
        if path.is_file():
            mode = 0o755 if path.stat().st_mode & stat.S_IXUSR else 0o644
            write(target / path.relative_to(source), path.read_bytes(), mode)


def verbs_as_roff(gtopo: Path) -> str:
    """gtopo's own help, so that its manual page cannot fall behind."""
    sections = []
    for verb in re.findall(r"^  ([a-z]+) ", output_of(gtopo, "--help"), re.MULTILINE):
        text = output_of(gtopo, verb, "--help").removeprefix("usage: ")
        escaped = text.replace("\\", r"\e").replace("-", r"\-")
        lines = "".join(rf"\&{line}" + "\n" for line in escaped.splitlines())
        sections.append(f".SS {verb}\n.nf\n{lines}.fi")
    return "\n".join(sections)


def examples_as_roff() -> str:
    names = [path.name + "/" * path.is_dir() for path in sorted(EXAMPLES.iterdir())]
    return ", ".join(names).replace("-", r"\-")


def install_manual(build: Path, tree: Path, prefix: str) -> None:
    values = {"VERSION": version_of(build), "PREFIX": prefix.replace("\\", r"\e"),
              "VERBS": verbs_as_roff(build / "gtopo"), "EXAMPLES": examples_as_roff()}
    for page in ("grouter.1", "gtopo.1", "vhost.1"):
        write(tree / f"share/man/man1/{page}.gz",
              gzip.compress(filled(f"man/{page}", **values), mtime=0))
    link(tree / "share/man/man1/vrouter.1.gz", "vhost.1.gz")
    copy_folder(ROOT / "docs", tree / "share/doc/grouter/docs")
    write(tree / "share/doc/grouter/README.md", (ROOT / "README.md").read_bytes())


def install(build: Path, tree: Path, prefix: str) -> None:
    """Puts in `tree` what will be found at `prefix`."""
    for program in ("grouter", "gtopo"):
        write(tree / "bin" / program, (build / program).read_bytes(), 0o755)
        write(tree / "share/bash-completion/completions" / program,
              (HERE / "completion.bash").read_bytes())
    for alias in ("vhost", "vrouter"):
        link(tree / "bin" / alias, "grouter")
        link(tree / "share/bash-completion/completions" / alias, "grouter")
    for plugin in (build / "plugins").glob("*.so"):
        write(tree / "lib/grouter/plugins" / plugin.name, plugin.read_bytes())
    copy_folder(ROOT / "plugins/apps", tree / "share/grouter/plugins")
    copy_folder(ROOT / "plugins/include", tree / "include")
    write(tree / "lib/pkgconfig/grouter.pc", filled("grouter.pc.in", VERSION=version_of(build)))
    copy_folder(EXAMPLES, tree / "share/grouter/examples")
    write(tree / APPARMOR_PROFILE, filled("apparmor.in", PROGRAM=f"{prefix}/bin/gtopo"))
    install_manual(build, tree, prefix)


def add_apparmor_profile(root: Path) -> None:
    """Puts the installed profile where AppArmor looks, with the scripts that load it."""
    write(root / "etc/apparmor.d/gtopo", (root / "usr" / APPARMOR_PROFILE).read_bytes())
    write(root / "DEBIAN/conffiles", b"/etc/apparmor.d/gtopo\n")
    for script in ("postinst", "postrm"):
        write(root / "DEBIAN" / script, (HERE / f"{script}.sh").read_bytes(), 0o755)


def library_dependencies(binaries: list[Path], scratch: Path) -> str:
    """dpkg-shlibdeps works only in a folder that looks like a source package."""
    write(scratch / "debian/control", b"Source: grouter\n\nPackage: grouter\nArchitecture: any\n")
    # It cannot see what is loaded on first use, so it gets a library that is linked to those.
    stand_in = scratch / "debian/grouter/stand-in.so"
    output_of("cc", "-shared", "-xc", os.devnull, "-o", stand_in, "-Wl,--no-as-needed",
              *output_of("pkg-config", "--libs", *LOADED_ON_FIRST_USE).split())
    found = output_of("dpkg-shlibdeps", "--warnings=0", "-O", stand_in, *binaries, cwd=scratch)
    stand_in.unlink()
    return found.strip().split("=", 1)[1]


def make_deb(build: Path, folder: Path) -> Path:
    version = version_of(build)
    architecture = output_of("dpkg", "--print-architecture").strip()
    package = folder / f"grouter_{version}_{architecture}.deb"
    with tempfile.TemporaryDirectory() as scratch:
        root = Path(scratch) / "debian/grouter"
        install(build, root / "usr", "/usr")
        add_apparmor_profile(root)
        binaries = [root / "usr/bin/grouter", root / "usr/bin/gtopo", *root.rglob("*.so")]
        output_of("strip", "--strip-unneeded", *binaries)
        size = sum(path.lstat().st_size for path in root.rglob("*")) // 1024
        write(root / "DEBIAN/control",
              filled("control.in", VERSION=version, ARCHITECTURE=architecture, SIZE=str(size),
                     DEPENDS=library_dependencies(binaries, Path(scratch))))
        output_of("dpkg-deb", "--root-owner-group", "--build", root, package)
    return package


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--build", type=Path, default=ROOT / "build")
    tasks = parser.add_subparsers(dest="task", required=True)
    installing = tasks.add_parser("install")
    installing.add_argument("--prefix", default="/usr/local")
    installing.add_argument("--destdir", default="")
    tasks.add_parser("deb").add_argument("--output", type=Path, help="default: the build's folder")
    options = parser.parse_args()

    os.umask(0o022)
    try:
        if options.task == "deb":
            print(make_deb(options.build, options.output or options.build))
        else:
            prefix = os.path.abspath(os.path.expanduser(options.prefix))
            install(options.build, Path(os.path.expanduser(options.destdir) + prefix), prefix)
    except PermissionError as error:
        print(f"error: {error}; use sudo, or PREFIX=~/.local", file=sys.stderr)
        return 2
    except (OSError, subprocess.CalledProcessError) as error:
        hint = "; a package needs dpkg-dev and binutils" if options.task == "deb" else ""
        print(f"error: {error}{hint}", file=sys.stderr)
        return 2
    return 0


if __name__ == "__main__":
    sys.exit(main())
