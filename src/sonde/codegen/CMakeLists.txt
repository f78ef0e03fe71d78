sonde_module(codegen USES base space render model analysis)
target_compile_definitions(sonde_codegen PRIVATE SONDE_VERSION="${PROJECT_VERSION}")
sonde_embed(codegen kPythonTemplate templates/model.py.in kCTemplate templates/model.c.in)
