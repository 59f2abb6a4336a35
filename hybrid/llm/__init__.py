"""The gateway to models: providers, structured output, retries, the budget and the journal."""
