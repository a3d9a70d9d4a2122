"""The paper's numerical study, for every installed solver on identical draws."""
