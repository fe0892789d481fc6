"""The local page and its server. It knows no mechanics: `commands.serve` names the functions that it runs."""
