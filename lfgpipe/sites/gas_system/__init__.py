"""Each site's gas system: its years, projects and readings."""
