"""The views that users query, in SQL that both databases read alike. Columns are only ever added.

Ids are never reused, and unions and informal ties draw theirs from one sequence. Unions that ended before the
founding have no row. `born_in` is NULL where the parents were not simulated, and in a run of the first
release until it is resumed or replayed. The figures of the living can lag while a run is going, and catch up
when it stops. Calls are stored as they return, so a paused run has some from its unfinished year.
"""

from hybrid.world.measures import MEASURES

VIEWS = {
    "people": """
        SELECT id, name, sex, birth_year, death_year,
               NULLIF(mother_id, 0) AS mother_id, NULLIF(father_id, 0) AS father_id,
               tier, driver, income, wealth, wellbeing, jealousy, entry_tier, seen_year, born_in
        FROM _people""",
    "unions": """
        SELECT id, a_id, b_id, kind, start_year, end_year, end_reason, ended_by
        FROM _unions WHERE kind <> 'informal'""",
    "informal_ties": """
        SELECT id, a_id, b_id, start_year, end_year, secret, discovered_year, end_reason, ended_by
        FROM _unions WHERE kind = 'informal'""",
    "transfers": "SELECT year, from_id, NULLIF(to_id, 0) AS to_id, kind, amount FROM _transfers",
    "events": """
        SELECT year, e.kind, person_id, NULLIF(other_id, 0) AS other_id, NULLIF(third_id, 0) AS third_id,
               CASE WHEN t.id IS NULL THEN NULLIF(union_id, 0) END AS union_id, NULLIF(detail, '') AS detail,
               amount, t.id AS tie_id
        FROM _events e LEFT JOIN _unions t ON t.id = e.union_id AND t.kind = 'informal'""",
    "yearly": f"SELECT {', '.join(MEASURES)}, digest FROM _years",
    "personas": "SELECT person_id, year, model, identity, traits FROM _personas",
    "persona_spells": """
        SELECT s.person_id, s.year AS start_year, COALESCE(s.until, p.death_year) AS end_year, s.role
        FROM (
            SELECT person_id, year, role, LEAD(year) OVER (PARTITION BY person_id ORDER BY year) AS until
            FROM _spells
            UNION ALL
            SELECT person_id, year, 'cohort', NULL FROM _personas
            WHERE person_id NOT IN (SELECT person_id FROM _spells)
        ) s LEFT JOIN _people p ON p.id = s.person_id
        WHERE s.role IS NOT NULL""",
    "self_reports": """
        SELECT year, person_id, partner_id, CASE WHEN partner_id > 0 THEN jealousy END AS jealousy,
               CASE WHEN partner_id > 0 THEN trust END AS trust, compersion, openness, coping, manner,
               intends, conversation_id, source, place
        FROM _reports""",
    "decisions": """
        SELECT d.id, d.year, d.person_id, d.kind, d.choice, d.source, d.shadow_choice, d.reason,
               d.other_id, d.conversation_id, t.feelings, t.options, t.recalled, t.failure, d.place
        FROM _decisions d LEFT JOIN _thoughts t ON t.place = d.place""",
    "conversations": """
        SELECT id, year, topic, outcome, people, personas, terms, changes, rival_id, cause
        FROM _conversations""",
    "utterances": """
        SELECT u.conversation_id, u.turn, u.speaker_id, u.text, u.source, u.move, u.terms,
               t.reasoning, t.feelings, t.options, t.recalled, t.failure, u.place
        FROM _utterances u LEFT JOIN _thoughts t ON t.place = u.place""",
    "memories": """
        SELECT id, person_id, year, kind, text, importance, event, people, cites,
               source, place, COALESCE(happened, year) AS event_year
        FROM _memories""",
    "calls": """
        SELECT id, year, person_id, purpose, model, status, input_tokens, output_tokens, cost_usd,
               cached_tokens, reasoning_tokens, place, attempt, problem, answered_by,
               system_ids, schema_id, prompt, reply, CASE WHEN unused THEN 1 ELSE 0 END AS unused,
               category
        FROM _calls""",
    "texts": "SELECT id, text FROM _texts",
}
