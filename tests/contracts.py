"""A contract for import-linter, whose wildcards cannot match a leading underscore."""

from importlinter import Contract, ContractCheck, fields, output


class PrivateModules(Contract):
    """A package is entered by its `__init__`, or by a module with no underscore in its name."""

    shared = fields.ListField(subfield=fields.StringField())

    def check(self, graph, verbose):
        found = [
            f"{importer} -> {imported}"
            for importer in sorted(graph.modules)
            for imported in sorted(graph.find_modules_directly_imported_by(importer))
            if not imported.startswith(tuple(self.shared))
            and not f"{importer}.".startswith(f"{imported.rpartition('._')[0]}.".lstrip("."))
        ]
        return ContractCheck(kept=not found, metadata={"imports": found})

    def render_broken_contract(self, check):
        for line in check.metadata["imports"]:
            output.print_error(line)
