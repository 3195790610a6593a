"""Reads a binary's architecture and what it needs of its system, and fails if that is more than a release may ask.

Usage: needs.py BINARY PLATFORM GLIBC MACOS
"""

import re
import sys

import lief

path, platform, glibc, macos = sys.argv[1:]
system, cpu, *abi = platform.split("-")

SYSTEM_LIBRARIES = {
    "gnu": r"lib(c|m|dl|rt|util|pthread)\.so\.\d|ld-linux.*",
    "musl": r"libc\.so|libc\.musl-.*",
    "darwin": r"/usr/lib/lib(System\.B|iconv\.2|charset\.1)\.dylib|/System/Library/Frameworks/.*",
    # The universal C runtime is part of Windows 10. Visual C++'s, vcruntime140.dll, is not.
    "msvc": r"(kernel32|ntdll|advapi32|bcrypt|bcryptprimitives|userenv|ws2_32|msvcrt|api-ms-win-.*)\.dll",
}


def version(text):
    return tuple(int(part) for part in text.split("."))


if system == "linux":
    binary = lief.ELF.parse(path)
    machine, libraries = binary.header.machine_type.name, list(binary.libraries)
    names = [one.name for library in binary.symbols_version_requirement for one in library.get_auxiliary_symbols()]
    needed = max((version(name[6:]) for name in names if name.startswith("GLIBC_")), default=())
    allowed = version(glibc) if abi == ["gnu"] else ()
elif system == "darwin":
    binary = lief.MachO.parse(path).at(0)
    machine = binary.header.cpu_type.name
    libraries = [one.name for one in binary.libraries if one.command.name != "ID_DYLIB"]
    needed = tuple(binary.build_version.minos if binary.has_build_version else binary.version_min.version)[:2]
    allowed = version(macos)
else:
    binary = lief.PE.parse(path)
    machine, libraries = binary.header.machine.name, sorted({one.name.lower() for one in binary.imports})
    needed = allowed = ()

print(f"{platform}: {machine}, from version {'.'.join(map(str, needed)) or 'any'}, needs {', '.join(libraries)}")
faults = [f"it needs {name}" for name in libraries if not re.fullmatch(SYSTEM_LIBRARIES[(abi or [system])[0]], name)]
if machine not in {"x64": ["X86_64", "AMD64"], "arm64": ["AARCH64", "ARM64"]}[cpu]:
    faults.append(f"it is for {machine}")
if needed > allowed:
    faults.append("it needs too new a system")
if not any(one.name.lstrip("_") == "napi_register_module_v1" for one in binary.exported_functions):
    faults.append("it is no Node addon")
if faults:
    sys.exit(f"{path} is not fit for {platform}: {'; '.join(faults)}")
