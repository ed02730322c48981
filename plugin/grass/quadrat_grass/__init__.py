"""What Quadrat's GRASS modules share. It is installed under etc/quadrat, beside the binding."""

import os

from grass.lib.ctypes_loader import add_library_search_dirs

# Left to find each of its own libraries, GRASS runs the compiler and the linker, which outlasts a small job.
add_library_search_dirs([os.path.join(os.environ["GISBASE"], "lib")])
