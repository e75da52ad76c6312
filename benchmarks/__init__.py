"""Speed and memory, measured on synthetic cases. docs/performance.md has the command and the results."""
