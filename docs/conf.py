"""The settings of the manual. `make docs` builds it."""

import graphsim_gpu

project = "graphsim-gpu"
release = graphsim_gpu.__version__

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_enable_extensions = ["deflist"]
myst_heading_anchors = 3

# In a docstring, `name` is code, and a link if it names a call or a class.
default_role = "py:obj"
# The aliases of argument types would be spelled out, over many lines each.
autodoc_typehints = "none"
autodoc_member_order = "bysource"
napoleon_use_ivar = True
napoleon_attr_annotations = False

html_theme = "furo"
html_title = f"{project} {release}"
html_show_copyright = False
html_show_sourcelink = False
