"""From checked inputs to sites that need nothing else: life, climate, composition and gas system."""
