"""The benchmark, which `./dev bench` runs. docs/performance.md describes each case."""
