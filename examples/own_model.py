"""A function in a model's place. This one is a fixed rule; yours could call any client that you have."""

import hybrid


def first_allowed(schema):
    """The plainest value that fits a JSON schema."""
    if "enum" in schema or "const" in schema:
        return schema.get("enum", [schema.get("const")])[0]
    if schema["type"] == "object":
        return {name: first_allowed(field) for name, field in schema["properties"].items()}
    return {"array": [], "string": ""}[schema["type"]]


def agreeable(request):
    """`request.system` and `request.prompt` are what a model would read. The reply must fit the schema."""
    reply, fields = first_allowed(request.schema), request.schema["properties"]
    if moves := fields.get("move", {}).get("enum"):
        reply["move"] = next((it for it in ("accept", "propose", "wait") if it in moves), moves[0])
        reply["speech"] = "Yes, gladly."
    return reply


result = hybrid.run(hybrid.Scenario.load("sps", agents=2000, years=10), model=agreeable)
print(f"The function answered {result.llm['calls']} calls, with {result.llm['fallbacks']} fallbacks.")
print(f"Its personas differed from the crowd in {result.against_policy['differed']} decisions.")
