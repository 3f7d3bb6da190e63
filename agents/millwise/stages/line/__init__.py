"""Plain lines, such as furnaces, ladle stations or pickling lines: casters without a turnaround."""

KERNELS_OF = "caster"
