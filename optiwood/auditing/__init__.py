"""What the audits share. Like them, it takes nothing from a solver."""
