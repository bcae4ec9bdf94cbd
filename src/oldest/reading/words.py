"""The words of statistical offices, in the main European languages and in Eurostat's codes. Data alone.

Each is in lower case and without accents, as `labels.plain` leaves it. Headings have no spaces either.
"""


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


def _phrases(text: str) -> frozenset[str]:
    return frozenset(" ".join(phrase.split()) for phrase in text.split(","))


# The headings that always mean a column, under the name that the readers use for it.
HEADINGS = {
    "year": "year years yr calendaryear yearofdeath deathyear period timeperiod annee jahr ano anno jaar",
    "age": "age ages x agex ageatdeath agelastbirthday attainedage ageyears ageinyears alter edad eta leeftijd",
    "sex": "sex gender sexe geschlecht sexo sesso geslacht",
    "female": "female females f women woman femmes",
    "male": "male males m men man hommes",
    "deaths": "deaths death d dx numberofdeaths deathcount count actualdeaths deces todesfalle sterbefalle",
    "cohort": "cohort birthcohort birthyear yearofbirth yob",
    "lexis": "lexis triangle",
    "born": "dateofbirth birthdate dob born birth datedenaissance geburtsdatum",
    "died": "dateofdeath deathdate dod died datededeces sterbedatum",
    "population": "population pop lives",
    "exposure": "exposure exposures exposedtorisk exposuretorisk",
    "central_exposure": "centralexposure centralexposedtorisk centraletr personyears ec",
    "initial_exposure": "initialexposure initialexposedtorisk initialetr",
    "q": "q qx rate mortalityrate",
}
# Headings that mean a column only if the file has none of those above.
LIKELY_HEADINGS = {
    "year": "refdate time zeit tid ar aar vuosi rok adec sterbejahr anneededeces perioden periodo registrationyear",
    "age": "agerevolu agegroup ageclass singleyearages altersjahre alder aldur ika wiek vek idade edades",
    "sex": "kon kjonn køn kjønn kyn sukupuoli płec plec pohlavi genero",
    "deaths": "gestorbene nbdec defunciones fallecidos decessi morti obitos overledenen doda døde danir kuolleet zgony",
    "cohort": "anais anneedenaissance geburtsjahr jahrgang geboortejaar fodelsear byear",
    "lexis": "lexistriangle dreieck",
    "born": "bdate datenais datenaiss datenaissance fechadenacimiento datadinascita geboortedatum fodelsedatum",
    "died": "ddate datedeces todesdatum fechadedefuncion datadimorte overlijdensdatum dodsdatum",
    "birth_day": "birthday dayofbirth bday jnais jourdenaissance geburtstag",
    "birth_month": "birthmonth monthofbirth bmonth mnais moisdenaissance geburtsmonat",
    "death_day": "deathday dayofdeath dday jdec jourdedeces sterbetag",
    "death_month": "deathmonth monthofdeath dmonth mdec moisdedeces sterbemonat",
    "age_at_year_end": "ageatteint agereached ageatendofyear ageattheendoftheyear ageatyearend ageon31december "
    "ageat31december leeftijdop31december aldervidaretsslut",
    "value": "value obsvalue observationvalue values number n wert anzahl valeur nombre valor valore aantal antal "
    "antall",
    "area": "area geo region country territory land pays pais gebiet",
}
# A remedy may try a heading with one of these words as that column.
SUGGESTIVE = {
    "pension": r"pension(?!er)|annuity|benefit|amount|rente",
    "deaths": r"actual|death|observed|died",
    "exposure": r"etr|expos|risk|lived|years",
}

# Headings of a list of people.
NAMES = _words("""name surname forename firstname lastname fullname membername nom prenom nachname vorname apellido
    apellidos cognome naam""")
UNIQUE_IDS = _words("id personid recordid")
IDS = UNIQUE_IDS | _words("""deathid caseid certificate certificateid certificateno certificatenumber registrationno
    registrationnumber recordno recordnumber identifier identifiant""")  # which may start again each year
PENSION = ("pension", "annualpension", "yearlypension", "pensionpa", "annualamount", "annualbenefit")
CURRENCY_SIGNS = "£$€¥"

# Headings of a curve's terms, as `labels.role_of` leaves them.
TERMS = _words("""term terms termyears termmonths terminyears terminmonths maturity maturities maturityyears
    maturitymonths maturityinyears maturityinmonths tenor tenoryears tenormonths duration t month months laufzeit
    looptijd maturite echeance""")
YEARS, MONTHS_OF_TERM = (
    r"years?|jahre?n?|jaar|jaren|ans?|annees?|anos?|anni",
    r"months?|monate?n?|mois|maand(?:en)?|mes(?:es|i)?",
)

FEMALE = _words("""female females woman women femme femmes feminin frau frauen weiblich mujer mujeres femenino femmina
    femmine donne mulher mulheres feminino vrouw vrouwen kvinna kvinnor kvinde kvinder kvinne kvinner konur naiset
    kobieta kobiety zeny""")
MALE = _words("""male males man men homme hommes masculin mann manner maenner mannlich maennlich hombre hombres
    varones masculino maschio maschi uomini homem homens mannen mand mænd maend menn karlar miehet mezczyzna mezczyzni
    muzi""")
FEMALE_LETTERS, MALE_LETTERS = _words("f w k fem"), _words("m")

TOTAL = _words("""tot total totals subtotal sum all both persons ensemble tous insgesamt gesamt zusammen totale totali
    totaal totalt samtliga alt alle alls yhteensa ogołem ogolem razem celkem begge bada ambos todas todos""")
# Words that may stand beside a word in TOTAL and still leave no doubt that the row is a total.
BESIDE_TOTAL = _words("""grand sub of the and age ages years year sexes sex genders gender deaths combined people
    groups regions areas causes i les des deux las edades sexos kjønn køn kon leeftijden""")
UNKNOWN = _phrases("""u, unk, unknown, ns, not stated, not known, not specified, unspecified, indeterminate, inconnu,
    inconnue, non declare, unbekannt, ohne angabe, unbestimmt, desconocido, desconocida, no consta, ignoto, ignota,
    non indicato, ignorado, ignorada, onbekend, okand, uppgift saknas, ukendt, uoplyst, ukjent, uoppgitt, tuntematon,
    nieznany, nieustalony, no indicado, no indicada, no especificado, no especificada, sin especificar, sin dato,
    sin datos, sin informacion, no declarado, no declarada, se ignora, indeterminado, indeterminada, nao informado,
    nao informada, nao declarado, nao declarada, nao especificado, desconhecido, desconhecida, ign, non specificato,
    non specificata, sconosciuto, sconosciuta, non precise, non precisee, non specifie, non renseigne, non declaree,
    indetermine, indeterminee, keine angabe, nicht bekannt, nicht angegeben, niet bekend, not reported, not recorded,
    not given, unstated, undetermined, unreported, unkn, nezjisteno, nezjisten, neznamy, ismeretlen, otilgreint,
    ei tietoa, oupplyst, nepoznato, neznano, teadmata, nenurodyta""")

# The parts of an age's label. The fillers carry no meaning.
AGE_FILLERS = _words("""age aged ages at last birthday y year years yr yrs old olds an ans alter jahr jahre jahren
    jahrige jaar jarigen ar ara ars ano anos anno anni lat lata rok let v vuotta vuotiaat total and or und oder et ou
    e o of en och og eller i ja than de di da von dan als""")
AND_OVER = _words("""plus over above older more up upward upwards mehr ouder meer mas piu oltre mais aldre eldre eldri
    derover wiecej
    vice yli uber""")
UNDER = _words("under less lt below unter moins menos menor menores meno jonger onder alle ponizej")
RANGE = _words("to bis a al till til")
RANGE_SHORT_OF = _words("tot")  # "95 tot 100" ends at 99
AT_LEAST = _words("ge from ab vanaf")
INFANT = _phrases("on 1st year, a 1. ari, infant, infants, under one, under one year, less than one year")
OPEN_CLASS = _phrases("y_open, open, open-ended age class, classe d'age ouverte, offene altersklasse")

LOWER = _words("lower tl untere unteres inferieur")
UPPER = _words("upper tu obere oberes superieur")

# What a table counts.
DEATHS = _words("""death deaths died dead mortality deces morts gestorbene sterbefalle todesfalle defunciones
    fallecidos muertes decessi morti obitos overledenen sterfte doda døde dodsfall danir kuolleet zgony zemreli""")
LIVING = _words("""population populations pop pops residents inhabitants exposure exposures bevolkerung einwohner
    poblacion popolazione populacao bevolking befolkning folkmangd folketal mannfjoldi vaesto ludnosc""")
LIVING_PHRASES = r"mid-?year estimates|estimates of the very old|demo_pjan"
AGE_AT_YEAR_END = r"\bage (at|by) (the )?end of (the )?year|\bage (reached|atteint)|vid arets slut|demo_mager"
OTHER_YEARS = (
    r"\b(annual-|years? end(ed|ing) (3[01] )?)(mar|jun|sep)[a-z]*|\bjuly (1 )?to june\b"
    r"|\b(fiscal|financial) year|\bfy(?= ?\d\d)"
)
YEARS_OF_BIRTH = r"years? of birth|birth years?|\bcohort|annees? de naissance|geburtsjahr|anos? de nacimiento"
AGE_LAST_BIRTHDAY = r"last birthday|completed|revolu|vid handelsen"
LIFE_TABLE = (
    r"\blife ?tables?|demo_mlifetable|[mfb]lt(per|coh)|sterbetafel|tables? de mortalite|tablas? de (vida|mortalidad)"
    r"|tavol[ae] di mortalita|tabuas? de (vida|mortalidade)|(overlevings|sterfte)tafel|livslangdstabell"
    r"|(dødelighets|overlevelses)ta[bv]|elinajantaulu|tablic\w trwania|umrtnostni tabul"
)
SCALED = r"\b((per|pour|por|je) 1[\d ,.]*00|thousands|ths|milliers|tausend|migliaia|milhares)\b"
UNITS = rf"{SCALED}|percent|pourcentage|%"
_PER = r"(\b(per|pour|por|pro|je|x)|[/*\u00d7]) ?"
RATE_UNITS = {
    "per_cent": rf"%|\bper ?cent(ages?|um)?\b|\bpct\b|pourcent|\bprozent|\bprocent|{_PER}100(?![\d,. ]*\d)",
    "per_thousand": r"‰|\b(per|pro|pour) ?(thousand|mille?)\b|"
    rf"({_PER}1[,. ]?000|\b1,?000 ?[*x]? ?(?=[qm]))(?![,. ]?\d)",
    "basis_points": rf"\bbps?\b|basis points?|{_PER}10[,. ]?000(?![,. ]?\d)",
    "per_hundred_thousand": rf"({_PER}100[,. ]?000|\b100[, ]?000 ?[*x]? ?(?=[qm]))(?![,. ]?\d)",
    "per_million": rf"per million|{_PER}1[,. ]?000[,. ]?000",
}
THOUSANDS = (
    r"\b(thousands|millions|milliers|tausend)\b|(?<![\d,.])(?<!\d )000s?\b|[£$€] ?[km]\b|\b[kt](eur|gbp|usd|chf)"
)
UNITS_ALONE = r"([\W_]|years?|yrs|000s?|thousands|per|annum|month|week|p\.?a|pcm|gbp|eur|usd|m/f|dd|mm|yy|in)+"
NUMBERS = _words("number numbers nr count counts units anzahl nombre numero aantal antal antall")
NOT_COUNTS = _words("""rate rates ratio percent percentage per proportion probability thousands ths taux pourcentage
    milliers tausend migliaia milhares quote ziffer sterbeziffer tasa tasas tasso tassi taxa""")

# What a title may say of a list of pensions.
KINDS = {
    "pensioner": r"\b(?<!deferred )(pensioners?|retirees?|annuitants?)\b|\bin payment|\bin receipt",
    "deferred": r"\bdeferreds?\b|\bpreserved|\bvested|\bpaid.up",
    "dependant": r"\b(depend[ae]nts?|widow(er)?s?|spouses|beneficiaries)\b",
    "other": r"\bactives?\b|\bchild|\borphan|\bdeceased|\bleavers|\bsuspended",
}
CONTINUED = r"\bpage \d|\bcont(inued|'?d)\b"

# Marks in place of a number.
NONE = _words("- \u2013 \u2014 \u2212 nil")
MISSING = ("", ".", "..", "...", ":", "na", "n/a", "#n/a", "nan", "null", "none")
WITHHELD = _phrases("""...., ....., ......, \u2026, x, /, *, [x], [c], [z], [u], ..c, ..s, n.a., suppressed, missing,
    not available, not applicable""")
FLAG_LETTERS = "bcdefimnprsuz"

# How a footnote starts.
NOTES = _words("""note notes source sources footnote footnotes generated exported printed copyright quelle stand
    anmerkung hinweis champ lecture fuente fonte nota notas bron kalla kilde lahde zrodło""")

MONTHS = (
    "january janvier januar enero gennaio janeiro januari",
    "february fevrier februar febrero febbraio fevereiro februari",
    "march mars marz marzo marco maart marts mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei maj",
    "june juin juni junio giugno junho",
    "july juillet juli julio luglio julho",
    "august aout agosto augustus augusti",
    "september septembre septiembre settembre setembro",
    "october octobre oktober octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december decembre dezember diciembre dicembre dezembro desember",
)
