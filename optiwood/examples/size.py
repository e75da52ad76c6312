"""How large a generated case is."""

from dataclasses import dataclass
from typing import Self


@dataclass(frozen=True)
class Size:
    """The number of things of each kind in a case. Roads and orders follow from these."""

    sites: int
    machines: int
    customers: int
    assortments: int
    storages: int
    leases: int

    def __post_init__(self) -> None:
        for name, least in (("sites", 12), ("machines", 1), ("customers", 3)):
            if getattr(self, name) < least:
                raise ValueError(f"{name} must be at least {least}, not {getattr(self, name)}")
        dozens = self.sites // 12
        for name, least, most in (("assortments", 6, 60), ("storages", 1, dozens), ("leases", 1, dozens)):
            if not least <= getattr(self, name) <= most:
                raise ValueError(f"{name} must be from {least} to {most}, not {getattr(self, name)}")

    @classmethod
    def of(cls, sites: int) -> Self:
        """A company with this many sites, scaled from one of 198 sites and 14 machines."""

        def scaled(at_198_sites: int, exponent: float, least: int) -> int:
            return max(least, round(at_198_sites * (max(sites, 0) / 198) ** exponent))

        return cls(
            sites=sites,
            machines=scaled(14, 0.98, least=1),
            customers=scaled(10, 0.51, least=3),
            assortments=min(scaled(12, 0.525, least=6), 60),
            storages=scaled(3, 0.6, least=1),
            leases=scaled(2, 0.65, least=1),
        )
