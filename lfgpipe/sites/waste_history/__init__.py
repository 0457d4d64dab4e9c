"""Each site's operating years and yearly waste."""
