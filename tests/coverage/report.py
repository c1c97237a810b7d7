"""Usage: report.py BUILD. Fails below 90% of lines, or for a branch that no test takes.

Branches are those of src/protocol, src/map and src/dispatch: each way of each condition, but not
those inside the C library's macros. unreachable.txt lists the ones that can't be taken, and why.
"""

import collections
import json
import subprocess
import sys
from pathlib import Path

HERE = Path(__file__).resolve().parent
SOURCES = HERE.parents[1] / "src"
LINES_PERCENT_MIN = 90
STRICT = {"protocol", "map", "dispatch"}


def export(build):
    merged = build / "counts.profdata"
    first, *programs = build / "src/modbusd", build / "src/modbusctl", *(
        path for path in build.glob("tests/unit/*_test_*") if path.is_file())
    subprocess.run(["llvm-profdata", "merge", "-o", merged, *build.glob("counts/*.profraw")],
                   check=True)
    return json.loads(subprocess.check_output(
        ["llvm-cov", "export", f"-instr-profile={merged}", first,
         *(f"-object={program}" for program in programs)]))["data"][0]


def in_sources(name):
    path = Path(name).resolve()
    return path.relative_to(SOURCES) if path.is_relative_to(SOURCES) else None


def report_lines(files):
    covered, total = collections.Counter(), collections.Counter()
    for file in files:
        if path := in_sources(file["filename"]):
            for folder in f"src/{path.parts[0]}", "all":
                covered[folder] += file["summary"]["lines"]["covered"]
                total[folder] += file["summary"]["lines"]["count"]
    for folder in sorted(total, key=total.get):
        print(f"{folder:13} {covered[folder] / total[folder]:6.1%} of {total[folder]:6,} lines")
    return 100 * covered["all"] >= LINES_PERCENT_MIN * total["all"]


def count_branches(functions):
    """How often each condition went each way, over all copies of an inline function."""
    counts = collections.Counter()
    for function in functions:
        for *span, if_true, if_false, file, _, _ in function["branches"]:
            path = in_sources(function["filenames"][file])
            if path and path.parts[0] in STRICT:
                counts.update({(path, *span, "true"): if_true, (path, *span, "false"): if_false})
    return counts


def describe(path, line, column, end_line, end_column, way):
    text = (SOURCES / path).read_text().splitlines()[line - 1]
    return f"{path}: {text[column - 1:end_column - 1 if end_line == line else None]} is {way}"


def report_branches(functions):
    counts = count_branches(functions)
    untaken = sorted(branch for branch, count in counts.items() if count == 0)
    excuses = [line for line in (HERE / "unreachable.txt").read_text().splitlines()
               if line and not line.startswith("#")]
    missed = 0

    for branch in untaken:
        if describe(*branch) in excuses:
            excuses.remove(describe(*branch))
        else:
            print(f"No test has {describe(*branch)} (line {branch[1]})")
            missed += 1
    for excuse in excuses:
        print(f"Listed as unreachable, but taken or gone: {excuse}")
    print(f"Of {len(counts):,} branches, {len(untaken) - missed} are unreachable",
          f"and {missed} untested")
    return not missed and not excuses


def main():
    data = export(Path(sys.argv[1]))
    sys.exit(not all([report_lines(data["files"]), report_branches(data["functions"])]))


if __name__ == "__main__":
    main()
