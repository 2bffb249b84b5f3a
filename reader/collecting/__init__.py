"""Getting chosen tags read on any interrogator: choosing a way, and looking again."""
