#!/usr/bin/env python3
"""Disassembles a release build, and checks the Wilson kernel's loops over tiles.

    tools/check_assembly.py [x86-64] [aarch64]

It fails unless each loop is packed multiply-adds of the full width, with no scalar arithmetic, no
call and no way out into a panic, such as a bounds check. A row adds up the loops of all the
kernel's forms, such as D and its adjoint. It counts instructions in the code, not in a run. `stack`
counts the vector loads and stores on the stack: spills, and the kernel's own scratch.
"""

import json
import re
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import astuple, dataclass, fields
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
# Eight links times a half spinor: 96 real sums, each a multiplication and five multiply-adds.
LEAST_FMAS = 480


@dataclass(frozen=True)
class Architecture:
    """How to build for a CPU, and regular expressions for its instructions."""

    cargo: str
    objdump: str
    # For each back end, the operands of its full width.
    registers: dict[str, str]
    fma: str
    scalar: str
    stack: str
    call: str
    branch: str
    # What never goes on to the next instruction.
    jump: str
    ret: str


ARCHITECTURES = {
    "x86-64": Architecture(
        cargo="cargo",
        objdump="objdump",
        registers={"avx2": r"%ymm", "avx512": r"%zmm"},
        fma=r"^vfn?m(add|sub)\d+p[sd] ",
        scalar=r"^v?(add|sub|mul|div|fn?m(add|sub)\d+)s[sd] ",
        stack=r"^(?=.*%[xyz]mm).*\(%rsp[,)]",
        call=r"^call",
        branch=r"^j[a-z]+ ",
        jump=r"^(jmp|ud2|int3|ret)",
        ret=r"^ret",
    ),
    "aarch64": Architecture(
        cargo=str(ROOT / "tools/cargo-aarch64.sh"),
        objdump="aarch64-linux-gnu-objdump",
        registers={"neon": r"\.(2d|4s)"},
        fma=r"^fml[as] v",
        scalar=r"^f(add|sub|n?mul|div|n?madd|n?msub|ml[as]) [sd]\d",
        stack=r"^(ld|st)\w* [qd]\d.*\[sp",
        call=r"^blr? ",
        branch=r"^(b|br|b\.\w+|[ct]bn?z) ",
        jump=r"^(b |br |brk|udf|ret)",
        ret=r"^ret",
    ),
}

# A function's instructions by their addresses, in order.
Code = dict[int, str]
Graph = dict[int, list[int]]


def build(architecture: Architecture) -> Path:
    """The path of the shared library. Its symbols keep their type parameters."""
    command = [architecture.cargo, "rustc", "--release", "--locked", "--no-default-features"]
    command += ["--lib", "--crate-type=cdylib", "--message-format=json-render-diagnostics"]
    command += ["--", "-Csymbol-mangling-version=v0"]
    output = subprocess.check_output(command, cwd=ROOT, text=True)
    files = [name for line in output.splitlines() for name in json.loads(line).get("filenames", [])]
    return Path(next(name for name in files if name.endswith("libmultishift.so")))


def functions(listing: str) -> Iterator[tuple[str, Code]]:
    for paragraph in listing.split("\n\n"):
        if name := re.match(r"[0-9a-f]+ <(.*)>:\n", paragraph):
            lines = re.findall(r"^ *([0-9a-f]+):\t(.*)$", paragraph, re.MULTILINE)
            yield name[1], {int(address, 16): " ".join(text.split()) for address, text in lines}


def jump_tables(code: Code, image: bytes) -> Graph:
    """The targets of x86-64's indirect jumps, from tables of offsets from the table's own start.

    The linker puts read-only data where its address is its place in the file.
    """
    held: dict[str, int] = {}
    tables: dict[int, int] = {}
    table = None
    for address, text in code.items():
        if load := re.match(r"lea \S+\(%rip\),(%\w+) # ([0-9a-f]+)", text):
            held[load[1]] = int(load[2], 16)
        elif entry := re.match(r"movslq (?:0x0)?\((%\w+),%\w+,4\)", text):
            table = held.get(entry[1])
        elif text.startswith("jmp *") and table is not None:
            tables[address] = table

    def targets(start: int) -> Iterator[int]:
        place = start
        while place == start or place not in tables.values():
            target = start + int.from_bytes(image[place : place + 4], "little", signed=True)
            if target not in code:
                return
            yield target
            place += 4

    return {address: list(targets(start)) for address, start in tables.items()}


def control_flow(code: Code, image: bytes, architecture: Architecture) -> Graph:
    graph: Graph = {address: [] for address in code}
    graph |= jump_tables(code, image)
    for address, text in code.items():
        target = re.search(r" ([0-9a-f]+) <", text)
        if re.search(architecture.branch, text) and target and int(target[1], 16) in code:
            graph[address].append(int(target[1], 16))
    # Another path's code may follow a call that never returns. If such a call does return, cutting
    # it here makes a way out into a panic, so a loop that holds it still fails.
    entered = {target for targets in graph.values() for target in targets}
    for address, following in zip(code, list(code)[1:]):
        is_last = following in entered and re.search(architecture.call, code[address])
        if not is_last and not re.search(architecture.jump, code[address]):
            graph[address].append(following)
    return graph


def reach(graph: Graph, starts: list[int]) -> set[int]:
    seen, open_ends = set(starts), list(starts)
    while open_ends:
        fresh = set(graph[open_ends.pop()]) - seen
        seen |= fresh
        open_ends += fresh
    return seen


def reversed_graph(graph: Graph) -> Graph:
    backward: Graph = {address: [] for address in graph}
    for address, successors in graph.items():
        for successor in successors:
            backward[successor].append(address)
    return backward


@dataclass(frozen=True)
class Loop:
    """What a loop holds, with the loops inside it."""

    instructions: int
    fmas: int
    narrow_fmas: int
    scalar: int
    stack: int
    calls: int
    panics: int

    def is_clean(self) -> bool:
        return self.narrow_fmas == self.scalar == self.calls == self.panics == 0


def loops(code: Code, image: bytes, architecture: Architecture, register: str) -> Iterator[Loop]:
    """The outermost loops that hold packed multiply-adds."""

    def matching(pattern: str) -> set[int]:
        return {address for address, text in code.items() if re.search(pattern, text)}

    forward = control_flow(code, image, architecture)
    backward = reversed_graph(forward)
    fmas, wide = matching(architecture.fma), matching(register)
    returning = reach(backward, list(matching(architecture.ret)))
    left = set(fmas)
    while left:
        start = min(left)
        body = reach(forward, [start]) & reach(backward, [start])
        left -= body
        if len(body) > 1:
            exits = [to for address in body for to in forward[address] if to not in body]
            yield Loop(
                instructions=len(body),
                fmas=len(body & fmas & wide),
                narrow_fmas=len(body & fmas - wide),
                scalar=len(body & matching(architecture.scalar)),
                stack=len(body & matching(architecture.stack)),
                calls=len(body & matching(architecture.call)),
                panics=sum(to not in returning for to in exits),
            )


def check(architecture: Architecture) -> bool:
    command = [architecture.objdump, "--disassemble", "--demangle", "--no-show-raw-insn"]
    library = build(architecture)
    listing, image = subprocess.check_output([*command, library], text=True), library.read_bytes()
    kernels = [(name, code) for name, code in functions(listing) if "::stencil::wilson::" in name]
    passed = True
    for simd, register in architecture.registers.items():
        for real in ("f64", "f32"):
            found = [
                loop
                for name, code in kernels
                if re.search(rf"::{simd}(::)?<{real}\b", name)
                for loop in loops(code, image, architecture, register)
            ]
            good = all(map(Loop.is_clean, found)) and sum(loop.fmas for loop in found) >= LEAST_FMAS
            totals = map(sum, zip(*map(astuple, found)))
            print(row(simd, real, len(found), *totals), " ok" if good else " FAILED", flush=True)
            for loop in found:
                if not loop.is_clean():
                    print(f"    {loop}")
            passed &= good
    return passed


def row(*cells: object) -> str:
    return "".join(f"{cell!s:>13}" for cell in cells)


def main() -> int:
    names = sys.argv[1:] or list(ARCHITECTURES)
    if not set(names) <= set(ARCHITECTURES):
        print(__doc__, file=sys.stderr)
        return 2
    print(row("back end", "real", "loops", *(field.name for field in fields(Loop))), flush=True)
    verdicts = [check(ARCHITECTURES[name]) for name in names]
    return 0 if all(verdicts) else 1


if __name__ == "__main__":
    sys.exit(main())
