"""The words that herd software uses for a cow's status. DairyComp's are from its RPRO and RC."""

OPEN, BRED, PREGNANT, BARRED, DRY, GONE = "open", "bred", "pregnant", "do-not-breed", "dry", "gone"
UNKNOWN = "unknown"  # in results only: the file says nothing of pregnancy

_WORDS = {
    OPEN: "2, 3, fresh, ok, ok/open, calved, empty, heat, in heat, ready, not served, unserved, "
    "not pregnant, not in calf, abort, aborted, abortion, pd-, pd neg, negative, open cyclic, "
    "never inseminated",
    BRED: "4, served, inseminated, insem, insemination, ai, mated, recheck",
    PREGNANT: "5, preg, pregnancy, in calf, confirmed, confirmed pregnant, pd+, pd pos, positive",
    BARRED: "1, no bred, dnb, no breed, don't breed, not for insemination, do not inseminate, "
    "do not serve, not to be bred, to cull, to be culled, cull list, barren",
    DRY: "6, dried off, dry off, close up, far off",
    GONE: "7, sld/die, sold, died, dead, culled, left, removed, slaughtered, archived, sold/died",
    # True of cows with any of the meanings, or of none.
    "": "0, heifer, virgin, calf, milk, milking, in milk, lactating, active, cow",
}
STATUS = {word: meaning for meaning, words in _WORDS.items() for word in words.split(", ")}
# "No" is also said of a cow that has been served and not yet checked.
IN_CALF = {word: meaning for word, meaning in STATUS.items() if not word.isdigit()}
IN_CALF |= dict.fromkeys(("yes", "y", "true", "1", "+"), PREGNANT)
IN_CALF |= dict.fromkeys(("no", "n", "false", "0", "unknown"), "")
IN_PLACE_OF_A_NUMBER = {word: meaning for word, meaning in STATUS.items() if meaning in (DRY, GONE)}
