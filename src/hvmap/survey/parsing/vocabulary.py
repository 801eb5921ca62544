"""What the words of a header mean.

The languages are English, Spanish, Portuguese, Italian, French, German, Indonesian and Turkish, with a
few names in Russian and Chinese. Words are listed without accents and in lower case.
"""

import difflib
import re
from functools import lru_cache

_QUANTITIES = {
    "lon": "lon long lng longitude longitud longitudine lange laenge langengrad bujur boylam bt "
    "долгота 经度 経度",
    "lat": "lat latitude latitud latitudine breite breitengrad lintang enlem ls широта 纬度 緯度",
    "x": "x xcoord easting eastings rechtswert ostwert saga",
    "y": "y ycoord northing northings hochwert nordwert yukari",
    "f0": "f0 fo fr fn",
    "frequency": "freq frec frek frequency frecuencia frequencia frequenza frequence frequenz frekuensi "
    "frekwensi frekans frekansi частота 频率",
    "period": "t0 period periodo periode perioda periyot periyod periyodu peryot peryod peryodu период 周期",
    "f1": "f1",
    "amplitude": "a0 ao amp ampl amplitude amplitud ampiezza amplitudo genlik genligi amplification "
    "amplificacion amplificacao amplificazione amplifikasi amplifikation amplifikasyon penguatan buyutme "
    "buyutmesi verstarkung",
    "thickness": "thickness thick ust dtb overburden espesor espessura spessore epaisseur machtigkeit "
    "maechtigkeit dicke ketebalan tebal kalinlik kalinligi мощность 厚度",
    "depth": "depth prof profundidad profundidade profondita profondeur tiefe kedalaman derinlik derinligi",
    "vs30": "vs30 avs30",
    "weight": "weight weights",
}
_SYMBOLS = {"f": "f fp fd fg", "t": "t", "ts": "ts tp td tg tn to", "a": "a", "h": "h"}
_MODIFIERS = {
    "std": "std sd stdev stddev sigma error err uncertainty unc deviation dev desv desviacion desvio "
    "deviazione errore erro erreur ecart incertidumbre incerteza incertezza incertitude fehler abweichung "
    "standardabweichung unsicherheit deviasi galat sapma hata",
    "ln": "ln",
    "second": "second secondary 2nd segundo segunda secundario secundaria secondo secondario secondaria "
    "deuxieme secondaire zweite zweiter kedua sekunder ikinci ikincil",
    "max": "max maximum maxima maximo massima massimo maximale maks maksimum",
    "ratio": "ratio factor razon cociente razao fator rapporto fattore rapport facteur verhaltnis faktor "
    "rasio oran orani faktoru katsayisi",
    "at": "at",
    "top": "top head oberkante techo topo tetto toit",
    "elevation": "elevation elev altitude altitud altitudine level sea asl msl amsl aod od rl gl slm snm "
    "msnm ngf nap taw navd navd88 ngvd ngvd29 cota quota cote kote kot kotu elevacion elevacao elevasi",
    "height": "height hgt ht altura altezza hauteur hohe hoehe tinggi yukseklik yuksekligi",
    "storeys": "storeys storys stories floors levels pisos niveles plantas piani etages niveaux andares "
    "pavimentos geschosse etagen stockwerke",
    "storey": "storey story floor piso planta piano etage andar geschoss stockwerk lantai kat",
    "building": "building bldg bld structure structural edificio batiment gebaude gebaeude bangunan bina",
    "south": "south sur sul sud selatan guney",
    "west": "west oeste ovest ouest barat bati",
    "east": "east este leste est ost timur dogu",
    "north": "north norte nord utara kuzey",
}
_NEUTRAL = {
    "peak": "peak pk pico picco pic puncak pik tepe dom dominant dominante dominan dominanz predominant "
    "predominante predominan pred hakim baskin fund fundamental fundamentale fondamentale fondamental grund "
    "temel res resonance resonant resonancia ressonancia risonanza resonanz resonansi rezonans nat natural "
    "naturale naturelle alami dogal eigen propre propia propria propio proprio main principal principale "
    "first primary primer primo primeiro premier",
    "hv": "hv hvsr mhvsr ehvsr hvnsr nhv hvr hvrs nakamura",
    "mean": "mean average avg median med media medio mediana promedio moyenne moyen mittel mittlere "
    "mittelwert rata ortalama",
    "site": "site station sta stn point borehole sitio estacion punto estacao ponto sito stazione standort "
    "punkt messpunkt messstelle titik stasiun situs lokasi istasyon nokta noktasi hole well bh boring "
    "sondeo pozo sondagem furo sondaggio sondage forage bohrung sondaj",
    "total": "total totale gesamt final finale end drilled",
    "name": "name id code nombre codigo nome codice nom nama kode ad adi kod kodu bezeichnung",
    "number": "no nr num number count nb numero nomor nummer anzahl jumlah sayisi",
    "ground": "ground soil sed sediment sediments sedimentary unconsolidated drift cover layer alluvium "
    "suelo sedimento sedimentos relleno capa solo camada suolo terreno sedimenti copertura coperture strato "
    "sol couche couverture boden sedimente locker schicht tanah sedimen lapisan lapuk zemin sediman aluvyon "
    "tabaka",
    "bedrock": "bedrock rock rockhead basement substratum basamento roca sustrato embasamento rocha "
    "substrato roccia socle substrat rocher fels festgestein grundgebirge batuan dasar anakaya kaya",
    "coordinate": "coord coords coordinate coordinates position utm gps coordenada coordenadas coordinata "
    "coordonnee coordonnees koordinate koordinaten koordinat koordinati",
    "": "measured observed obs picked approx value in of the decimal dec dms ddm wgs84 wgs "
    "84 agl bgl bgs below surface n s e w v deg geo geogr geographic standard spectral vibration noise "
    "microtremor "
    "valor valore valeur wert nilai deger degeri de del la el al do da dos di della dei du des d l der zum "
    "bis geografica geografische estandar padrao type standar standart espectral spettrale spectrale "
    "vibracion vibracao vibrazione getaran titresim medida medicion misura mesure mess ukur pengukuran olcum "
    "mikrotremor sismico seismic",
}
_OTHER = (
    "min minimum minima minimo low high lower upper range band f2 t1 t2 a1 a2 log log10 sample sampling "
    "muestreo campionamento echantillonnage model modelled modeled modelo modello modele modell predicted "
    "theoretical teorico teorica sensor water agua acqua eau wasser air burial groundwater topsoil "
    "eq earthquake quake event focal focus hypo hypocentre hypocenter hypocentral sismo gempa deprem "
    "area age construction built year epoch era raster hem hemisphere minutes quality flag class clase "
    "classe klasse kelas klasifikasi sinif sinifi return retorno ritorno retour corner nyquist cutoff pga "
    "magnitude diff width"
)

QUANTITIES = frozenset(_QUANTITIES)
NEUTRAL = frozenset((*_NEUTRAL, "south", "west", "east", "north"))
"""Beside a quantity, these do not change what it is: 'f0 mean', 'Latitude (WGS 84)'."""
OTHER = "other"
"""Makes a header something else: 'f0 min', 'sensor depth'."""
UNKNOWN = "?"

_TERMS = {
    word: term
    for group in (_QUANTITIES, _SYMBOLS, _MODIFIERS, _NEUTRAL, {OTHER: _OTHER})
    for term, words in group.items()
    for word in words.split()
}
# Shorter words are too like each other for a slip to be told from another word.
_LONG_WORDS = [word for word in _TERMS if len(word) > 6]
_LIKENESS = 0.85
# Other short words would turn up inside any word.
_SHORT_PARTS = ("f0", "t0", "a0", "hv", "ln", "sd", "id", "eq")
_SHORT_STARTS = (*_SHORT_PARTS, "f", "t", "a", "h", "x", "y")
# Letters that punctuation splits from their subscript or partner: f_0, H/V, V_s30.
_SPLIT_SYMBOL = re.compile(r"\b(?:([fta]) ([012o])|(h) (v|v?sr)|(v) (s30)|(vs) (30))\b")


@lru_cache(maxsize=4096)
def terms_of(words: tuple[str, ...]) -> frozenset[str]:
    """('periodo', 'dominante') gives period and peak; so does ('tdom',), with t for period."""
    joined = _SPLIT_SYMBOL.sub(lambda match: "".join(filter(None, match.groups())), " ".join(words))
    return frozenset(term for word in joined.split() for term in _compound(word) or _unlisted(word))


def _compound(word: str) -> tuple[str, ...]:
    """A known word, or several run together: Tsite, f0hv, Resonanzfrequenz."""
    if word in _TERMS:
        return (_TERMS[word],)
    for cut in range(len(word) - 2 if len(word) < 40 else 0, 0, -1):
        first, rest = word[:cut], word[cut:]
        is_part = first in _TERMS and (cut > 2 or first in _SHORT_STARTS)
        if is_part and (len(rest) > 2 or rest in _SHORT_PARTS) and (others := _compound(rest)):
            return (_TERMS[first], *others)
    return ()


def _unlisted(word: str) -> tuple[str, ...]:
    """A word misspelt or cut to a Shapefile's ten letters; or a size with other letters, as in BRDepth."""
    alike = [known for known in _LONG_WORDS if known[0] == word[0]] if 6 < len(word) < 25 else []
    close = difflib.get_close_matches(word, alike, 1, _LIKENESS)
    if close:
        return (_TERMS[close[0]],)
    return (
        *(_TERMS[part] for part in re.findall("depth|thick|height|store?ys|stories|floors", word)),
        UNKNOWN,
    )
