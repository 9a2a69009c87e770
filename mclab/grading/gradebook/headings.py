"""What a roster's columns hold, by their headings in the languages that platforms use."""

from __future__ import annotations

from enum import Enum, auto

from ..text import words


class Role(Enum):
    """The meaning of a column."""

    NAME = auto()
    FIRST_NAME = auto()
    LAST_NAME = auto()
    ID = auto()
    GROUP = auto()
    TIME = auto()
    GRADE_TIME = auto()
    STATUS = auto()
    GRADE = auto()
    MAXIMUM = auto()
    SCALE = auto()


#: The columns that say who a row is about.
IDENTITY = frozenset({Role.NAME, Role.FIRST_NAME, Role.LAST_NAME, Role.ID})

_HEADINGS = {
    Role.NAME: "name, names, student, students, student name, full name, display name, learner, "
    "participant, first name / last name, first name / surname, vollständiger name, studierende, "
    "kursteilnehmer, nom complet, étudiant, élève, nombre completo, estudiante, alumno, "
    "nome completo, aluno, estudante, studente, volledige naam, naam, cursist, fullständigt namn, "
    "namn, navn, imię i nazwisko, полное имя, фио, студент, 姓名, 全名, 氏名, 名前, 이름",
    Role.FIRST_NAME: "first name, first, given name, given names, forename, vorname, prénom, "
    "nombre, nombres, nome, nome próprio, voornaam, förnamn, fornavn, imię, имя, 名",
    Role.LAST_NAME: "last name, last, surname, family name, nachname, familienname, nom, "
    "nom de famille, apellido, apellidos, apellido(s), sobrenome, apelido, cognome, achternaam, "
    "efternamn, etternavn, efternavn, nazwisko, фамилия, 姓",
    Role.ID: "id, identifier, student id, student number, student no, id number, sid, uid, netid, "
    "sis user id, sis login id, integration id, orgdefinedid, username, user, user id, login, "
    "login id, email, email address, mail, github username, github id, github, roster identifier, "
    "student repository name, matrikelnummer, benutzername, anmeldename, id-nummer, "
    "e-mail-adresse, identifiant, nom d'utilisateur, numéro d'identification, numéro étudiant, "
    "adresse de courriel, courriel, identificador, nombre de usuario, número de id, matrícula, "
    "correo, correo electrónico, dirección de correo, nome de usuário, endereço de email, "
    "identificativo, matricola, indirizzo email, gebruikersnaam, studentnummer, e-mailadres, "
    "идентификатор, 学号, 学籍番号",
    Role.GROUP: "group, group name, team, team name, pair, gruppe, groupe, équipe, binôme, grupo, "
    "equipo, gruppo, groep, grupp, grupa, группа, 小组, グループ",
    Role.TIME: "last modified (submission), submission time, submission timestamp, submitted at, "
    "submitted, zuletzt geändert (abgabe), dernière modification (travail remis), "
    "última modificación (entrega), última modificação (envio), ultima modifica (consegna), "
    "laatste wijziging (inzending)",
    Role.GRADE_TIME: "last modified (grade)",
    Role.STATUS: "status, statut, estado, stato",
    Role.GRADE: "grade, score, mark, points, total score, points awarded, bewertung, punkte, note, "
    "calificación, nota, valutazione, cijfer, betyg, ocena, оценка, 成绩, 評点",
    Role.MAXIMUM: "maximum grade, max points, max score, maximum, points possible, out of, "
    "bestwertung, note maximale, calificación máxima, nota máxima, voto massimo, maximumcijfer",
    Role.SCALE: "scale, skala, barème, escala, scala, schaal",
}
_ROLES = {
    "".join(words(heading)): role for role, text in _HEADINGS.items() for heading in text.split(",")
}


def role_of(heading: str) -> Role | None:
    """Return what a column with this heading holds, if the heading is a known one."""
    return _ROLES.get("".join(words(heading)))
