"""The steps that write tables, figures and the page: a module a step."""
