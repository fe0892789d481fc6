"""code_aster: commands that compile the MFront behaviour and define the material.

Its own ELAS_HYPER_VISC would need no compiler, but holds only an elastic bulk modulus and ten terms.
"""

from fenicseuclid.output.cards import mfront
from fenicseuclid.output.cards.material import Material, young_and_poisson
from fenicseuclid.output.cards.text import comments, number


def write(material: Material) -> list[str]:
    # With their prefixes, these are neither Python's keywords nor code_aster's commands.
    solid, law, behaviour = f"MAT_{material.name}", f"LAW_{material.name}", mfront.behaviour_name(material)
    shear, bulk = material.shear, material.bulk
    young, poisson = young_and_poisson(shear.instantaneous, bulk.instantaneous)
    return [
        "# coding=utf-8",  # or Python would take the heading of a material named "coding" for this line
        *comments("#", material.preamble(*mfront.temperature_remarks(material), holds_shifts=True)),
        *(f"# {line}".rstrip() for line in _usage(solid, law, bool(material.shift_law()))),
        "",
        f'with open("{behaviour}.mfront", "w") as _source:',
        '    _source.write("""\\',
        *mfront.behaviour(material, for_code_aster=True),
        '""")',
        "",
        "_unit = DEFI_FICHIER(",
        '    ACTION="ASSOCIER", FICHIER=_source.name, TYPE="LIBRE", ACCES="OLD"',
        ")",
        f"{law} = CREA_LIB_MFRONT(",
        f'    NOM_COMPOR="{behaviour}",',
        "    UNITE_MFRONT=_unit,",
        ")",
        'DEFI_FICHIER(ACTION="LIBERER", UNITE=_unit)',
        "del _source, _unit",
        "",
        f"{solid} = DEFI_MATERIAU(",
        "    # The long-term shear and bulk moduli.",
        f"    MFRONT=_F(LISTE_COEF=({number(shear.long_term)}, {number(bulk.long_term)})),",
        "    # Instantaneous. The behaviour does not read these; linear commands do.",
        "    ELAS=_F(",
        f"        E={number(young)},",
        f"        NU={number(poisson)},",
        *([f"        RHO={number(material.density)},"] if material.density else []),
        "        ALPHA=0.0,  # thermal expansion; code_aster demands it with TEMP",
        "    ),",
        ")",
    ]


def _usage(solid: str, law: str, is_shifted: bool) -> list[str]:
    temperature = [
        "  kelvin = CREA_CHAMP(",
        '      OPERATION="AFFE", TYPE_CHAM="NOEU_TEMP_R", MAILLAGE=mesh,',
        '      AFFE=_F(TOUT="OUI", NOM_CMP="TEMP", VALE=293.15))',
    ]
    return [
        "",
        "This file compiles a behaviour. That needs g++, make and, under conda,",
        "TFELHOME=$CONDA_PREFIX. Paste it after DEBUT(), or INCLUDE it. Then:",
        *temperature * is_shifted,
        "  field = AFFE_MATERIAU(",
        f'      MAILLAGE=mesh, AFFE=_F(TOUT="OUI", MATER={solid}),',
        *['      AFFE_VARC=_F(NOM_VARC="TEMP", CHAM_GD=kelvin, VALE_REF=293.15),'] * is_shifted,
        "  )",
        "  result = STAT_NON_LINE(",
        f'      COMPORTEMENT=_F(RELATION="MFRONT", COMPOR_MFRONT={law}),',
        "      CHAM_MATER=field, ...)",
        "Without that COMPORTEMENT the material is elastic, and never relaxes.",
        'For C_PLAN, add ALGO_CPLAN="ANALYTIQUE" to it.',
    ]
