"""What every layer uses: the column registry, units, sourced defaults, problems and errors."""
