"""The words that headings use for rules, in the languages that we know."""

from cpsat_atsp.problem.measures.headings import word_set
from cpsat_atsp.problem.vocabulary.roles import Role
from cpsat_atsp.problem.vocabulary.stops import PREREQUISITE

# These state a limit whatever stands beside them.
SURELY_EARLIEST = word_set("earliest frühestens früheste frühester")
SURELY_LATEST = word_set("latest spätestens späteste spätester")
SURELY_DUE = word_set("deadline deadlines liefertermin fälligkeit échéance")

# These state a time only if every other word is known too.
OPENS = word_set("""early open opens opening start starts begin begins ready release released
    available beginn öffnet début ouverture inicio apertura""")
CLOSES = word_set(
    "late close closes closing end ends until ende schließt fin fermeture cierre chiusura"
)
DUE = SURELY_DUE | word_set("due frist termin fällig")
FINISH = word_set("finish completion")
WINDOW = word_set("""window windows tw tws timewindow timewindows slot slots timeslot zeitfenster
    öffnungszeiten öffnungszeit horaires horario créneau fenêtre ventana tijdvenster shift""")
SERVICE = word_set("""service servicetime dwell unloading handling servicezeit standzeit servicio
    servizio""")
PROCESSING = word_set("processing process proc runtime bearbeitungszeit bearbeitung")
DURATION = word_set("duration durations dauer durée duración durata")

# These state a limit only beside a time, since they may also be the ends of an arc.
FROM = word_set("from lower lb von ab desde van vanaf")
TO = word_set("to till by upper ub bis hasta tot")
# 'Done by' is a limit, and 'Done' is a tick.
FINISHED = FINISH | word_set("finished complete completed done")
# Before 'hours', these make a window.
KINDS_OF_HOURS = word_set("opening open business working delivery visiting")
# After 'max', these limit the whole route.
LENGTHS_OF_A_ROUTE = word_set("travel distance duration length")
LATENESS = word_set("late lateness tardiness")
PENALTY = word_set("penalty penalties strafe pénalité")

# These change no heading's meaning.
DATE = word_set("date dates")
TIME = DATE | word_set("time times datetime zeit uhrzeit heure hora tiempo temps")
FILLERS = TIME | word_set("""of at in the for on de section stop stops job jobs task visit node
    customer site arrival arrive delivery deliver pickup vehicle depot route hh mm ss utc local unix
    epoch timestamp list constraints constraint total""")

# A heading with one of these records what happened, and asks for nothing.
OF_THE_PAST = word_set("""ordered created update updated modified entered booked invoice invoiced
    paid last previous actual completed finished delivered shipped status version""")
# A heading with one of these is an amount of goods or money, as 'Open quantity' is.
OF_AMOUNTS = word_set("""quantity qty amount price balance stock count units pieces pcs weight
    volume value size orders lines menge preis""")

# In this order, since 'service start' is a limit and 'processing duration' is no service.
TIME_ROLES = {
    Role.EARLIEST: OPENS | FROM,
    Role.LATEST: CLOSES | TO,
    Role.FINISH: FINISH,
    Role.WINDOW: WINDOW,
    Role.PROCESSING: PROCESSING,
    Role.SERVICE: SERVICE | DURATION,
}
OTHER_ROLES = {
    Role.PREDECESSOR: PREREQUISITE,
    Role.SUCCESSOR: word_set("before successor successors succ precedes nachfolger"),
    Role.PAIRS: word_set("precedence precedences pairs shipments requests"),
    Role.FIXED: word_set("fixed"),
    Role.PENALTY: PENALTY,
    Role.DEPOT: word_set("depot depots"),
    Role.DEMAND: word_set("demand demands load loads quantity quantities amount amounts bedarf"),
    Role.CAPACITY: word_set("capacity capacities kapazität capacité capacidad"),
    Role.VEHICLES: word_set("vehicles salesmen trucks drivers machines fleet fahrzeuge"),
    Role.OUT_OF_SCOPE: word_set("""break breaks skill skills backhaul backhauls draft lifo fifo
        prize prizes optional disjunctions ctsp gvrp gtsp required setup"""),
}
BESIDE_OTHER_ROLES = word_set("""num number count nb n size max is must come comes index indices
    arcs edges matrix limit limits set nodes drop skip""")
