"""Adds up pytest's JUnit reports. A report that is missing counts as one failure.

The status is 1 if a test failed, or if none ran.
"""

import sys
from collections import Counter
from pathlib import Path
from xml.etree import ElementTree


def outcomes(report: Path) -> Counter[str]:
    if not report.exists():
        return Counter(failed=1)
    counts: Counter[str] = Counter()
    for case in ElementTree.parse(report).iter("testcase"):
        marks = {child.tag for child in case}
        if marks & {"failure", "error"}:
            counts["failed"] += 1
        else:
            counts["skipped" if "skipped" in marks else "passed"] += 1
    return counts


def main() -> int:
    total = sum((outcomes(Path(name)) for name in sys.argv[1:]), Counter[str]())
    if total["skipped"]:
        print(f"{total['skipped']} skipped, for the reasons above")
    print(f"{total['passed']} passed, {total['failed']} failed")
    return 0 if total["passed"] and not total["failed"] else 1


if __name__ == "__main__":
    sys.exit(main())
