"""Lists a server's layers in QGIS, and draws two. See docs/architecture.md for how to run it."""

import sys

from qgis.core import (
    QgsApplication,
    QgsDataSourceUri,
    QgsFeatureRequest,
    QgsMapRendererSequentialJob,
    QgsMapSettings,
    QgsProviderRegistry,
    QgsRectangle,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QSize

port, picture, *names = sys.argv[1:]
application = QgsApplication([], False)
application.initQgis()
application.messageLog().messageReceived.connect(lambda text, *_: print("QGIS:", text))
uri = QgsDataSourceUri()
uri.setConnection("127.0.0.1", port, "geoshard", "me", "")
tables = QgsProviderRegistry.instance().providerMetadata("postgres").createConnection(uri.uri(), {}).tables("public")
print("Layers:", [(table.tableName(), table.geometryColumn(), table.primaryKeyColumns()) for table in tables])
layers = []
for name in names:
    (table,) = [one for one in tables if one.tableName() == name]
    uri.setDataSource("public", name, table.geometryColumn())
    uri.setWkbType(table.geometryColumnTypes()[0].wkbType)
    layer = QgsVectorLayer(uri.uri(), name, "postgres")
    assert layer.isValid(), name
    first = next(layer.getFeatures(QgsFeatureRequest().setLimit(1)))
    assert layer.getFeature(first.id()).attributes() == first.attributes()
    print(name, layer.featureCount(), layer.crs().authid(), layer.extent().toString(1), first.attributes())
    layers.append(layer)
settings = QgsMapSettings()
settings.setLayers(layers)
settings.setExtent(QgsRectangle(-126, 23, -66, 50))
settings.setOutputSize(QSize(1200, 600))
job = QgsMapRendererSequentialJob(settings)
job.start()
job.waitForFinished()
assert not job.errors()
job.renderedImage().save(picture)
