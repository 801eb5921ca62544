"""Published laws, as tabulated by Guo (2015, Table 5) and Langston and Horton (2011, equation 3)."""

from hvmap.laws.law import Law, ThinRule

PUBLISHED = {
    law.name: law
    for law in (
        Law(
            "langston2011",
            "quadratic",
            (1.038e-6, -0.0026411, 0.10108),
            (200, 1300),
            ThinRule(50, 300),
            "Langston and Horton (2011)",
        ),
        Law("guo2015", "power", (24.87, -0.6852), (0, 1400), source="Guo (2015), model B-1"),
        Law(
            "guo2015-a4",
            "power-offset",
            (4.789, -0.2368, -0.7206),
            (100, 1400),
            source="Guo (2015), model A-4",
        ),
        Law("guo2015-b4", "power", (21.26, -0.6635), (100, 1400), source="Guo (2015), model B-4"),
        Law(
            "bodin2001",
            "quadratic-period",
            (-3.06e-6, 7.89e-3, -0.39899),
            (350, 1100),
            source="Bodin et al. (2001)",
        ),
        Law("parolai2002", "power", (20.466, -0.6447), (0, 402), source="Parolai et al. (2002)"),
        Law(
            "ibs-von-seht1999",
            "power",
            (26.801, -0.722),
            (0, 1219),
            source="Ibs-von Seht and Wohlenberg (1999)",
        ),
    )
}

PUBLISHED_F1 = {
    "guo2015-a5": Law(
        "guo2015-a5",
        "power-offset",
        (70.74, -0.6339, -0.2796),
        (100, 1400),
        source="Guo (2015), model A-5",
        peak="f1",
    )
}
