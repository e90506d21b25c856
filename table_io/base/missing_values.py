"""The words that stand in for a value."""

# The words that tools write for "no value".
MISSING = frozenset(
    {"", "-", "--", "---", "–", "—", "?", ".", "na", "n/a", "n.a.", "nan", "-nan", "nat", "null"}
    | {"<na>", "(null)", "\\n", "#n/a", "#na", "#nv", "#null!", "#div/0!", "#value!", "#ref!"}
    | {"#num!", "#name?", "#n/d", "#n/b", "#wert!", "#bezug!", "#zahl!", "#valeur!", "#nombre!"}
    | {"#nom?", "#valore!", "#rif!", "#nome?", "#valor!", "#¡valor!", "#¡div/0!", "#waarde!"}
    | {"1.#ind", "-1.#ind", "1.#qnan", "-1.#qnan", "-nan(ind)"}
)
# These can be real categories, so they are missing only among numbers, dates and booleans.
MISSING_VALUE = MISSING | {"none", "nil", "missing", "∞", "-∞"}
MISSING_VALUE |= {sign + word for sign in ("", "+", "-") for word in ("inf", "infinity", "1.#inf")}
# What a historian writes in place of a reading. Unlike a word for "no value", it earns a warning.
STATUS = (
    r"(?i:bad (?:input|data|total)|i/o timeout|pt created|no (?:data|sample|result)|calc failed|"
    r"comm fail|scan off|intf shut|(?:over|under) ?range|not connect|out of serv|arc off-line|"
    r"\[-\d+\] .*)"
)
