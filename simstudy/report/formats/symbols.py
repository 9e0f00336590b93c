"""The mathematical characters that have a TeX command, for translating in both directions."""

import unicodedata

_GREEK = {
    letter: unicodedata.name(letter).split()[-1].replace("LAMDA", "LAMBDA")
    for letter in "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ"
}
_OTHERS = """
    ς varsigma  ϑ vartheta  ϖ varpi  ϱ varrho  ϕ phi  ϵ epsilon  ε varepsilon  µ mu  ∆ Delta
    ≤ leq  ≥ geq  ≠ neq  ≈ approx  ≡ equiv  ∼ sim  ≃ simeq  ∝ propto  ≪ ll  ≫ gg  ± pm  ∓ mp
    × times  ÷ div  · cdot  ⋅ cdot  ∘ circ  ∗ ast  ⋆ star  ⊗ otimes  ⊕ oplus  ⊥ perp  ⊤ top
    ∞ infty  ∂ partial  ∇ nabla  ∑ sum  ∏ prod  ∫ int  √ surd  ℓ ell  ′ prime  ∅ emptyset
    ∈ in  ∉ notin  ⊂ subset  ⊆ subseteq  ∪ cup  ∩ cap  ∀ forall  ∃ exists  ∧ wedge  ∨ vee
    → to  ← leftarrow  ↔ leftrightarrow  ⇒ Rightarrow  ⇔ Leftrightarrow  ↑ uparrow  ↓ downarrow
    ⟨ langle  ⟩ rangle  ⌊ lfloor  ⌋ rfloor  ⌈ lceil  ⌉ rceil  ∣ mid  ∥ parallel  ⋯ cdots  † dagger
""".split()  # noqa: SIM905

#: Each character's command, without its backslash.
COMMANDS = {
    **{letter: n.title() if letter.isupper() else n.lower() for letter, n in _GREEK.items()},
    **dict(zip(_OTHERS[::2], _OTHERS[1::2], strict=True)),
}
#: Each command's character; where two characters share a command, the commoner one.
CHARACTERS = {
    **{command: character for character, command in reversed(COMMANDS.items())},
    **{"le": "≤", "ge": "≥", "ne": "≠", "varphi": "φ", "rightarrow": "→", "sqrt": "√"},
    **{"ldots": "…", "dots": "…", "quad": " ", "vert": "|", "lvert": "|", "rvert": "|"},
}
#: Greek letters that TeX sets with the Latin letter of the same shape.
LIKE_LATIN = dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True))
#: Combining marks, with their command in mathematics.
ACCENTS = {
    "\u0300": "grave",
    "\u0301": "acute",
    "\u0302": "hat",
    "\u0303": "tilde",
    "\u0304": "bar",
    "\u0305": "overline",
    "\u0306": "breve",
    "\u0307": "dot",
    "\u0308": "ddot",
    "\u030a": "mathring",
    "\u030c": "check",
    "\u20d7": "vec",
}
SUBSCRIPTS = dict(
    zip("₀₁₂₃₄₅₆₇₈₉₊₋₌₍₎ₐₑₕᵢⱼₖₗₘₙₒₚᵣₛₜᵤᵥₓ", "0123456789+-=()aehijklmnoprstuvx", strict=True)
)
SUPERSCRIPTS = dict(zip("⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁼⁽⁾ⁱʲᵏⁿᵖᵗᵀ", "0123456789+-=()ijknptT", strict=True))
