"""The words for a stop, for its place, and for two stops in an order."""

from cpsat_atsp.problem.measures.headings import ID, NAME, word_set, words

PLACE = word_set("""place location address site node vertex station bin family ort adresse standort
    familie lieu lugar dirección adres""")
ORDER = word_set("""id job task index order auftrag commande pedido batch lot parcel package pick
    visit reference ref ordernr auftragsnr orden ordine wo""")
_GOODS = word_set("product item sku")
_CUSTOMER = word_set("customer cust kunde klant client cliente recipient")
STOP = NAME | PLACE | ORDER | _GOODS | _CUSTOMER
_BESIDE_A_STOP = ID | word_set("number of the n")

EARLIER = word_set(
    "before first earlier predecessor pred prerequisite pickup from vorher vorgänger"
)
LATER = word_set("after second later then successor succ delivery nachher nachfolger")
# Beside a column of stops, these head the stops that each one comes after.
PREREQUISITE = word_set("""after predecessor predecessors pred preds prerequisite prerequisites
    depends dependencies requires needs follows vorgänger""")
OF_PAIRS = EARLIER | LATER | PREREQUISITE

# The ends of a route.
START = word_set("start starts begin origin")
END = word_set("end ends")


def is_about_a_stop(heading: str) -> bool:
    """Whether all its words are about naming a stop, as in 'Order no'."""
    found = words(heading)
    return heading == "#" or (bool(found) and found <= STOP | _BESIDE_A_STOP)


def is_about_a_place(heading: str) -> bool:
    """The same, where one word says that the stop is a place, as in 'Bin number'."""
    return is_about_a_stop(heading) and bool(words(heading) & (PLACE | {"stop"}))
