"""The `optc` command, and the jobs of the Python API."""

from pkgutil import extend_path

from optc._loading import refuse_namesakes

refuse_namesakes()

# Python prefers this package to a user's `tools` folder that has no `__init__.py`. Searching that
# folder too keeps the user's own `import tools.x` working once optc is installed.
__path__ = extend_path(__path__, __name__)
