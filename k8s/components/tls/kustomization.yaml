# TLS for any overlay, from the Secret geoshard-tls: tls.crt for the name "geoshard", tls.key and ca.crt.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
configMapGenerator:
  - name: geoshard-settings
    behavior: merge
    literals:
      - GEOSHARD_TLS_CERT=/tls/tls.crt
      - GEOSHARD_TLS_KEY=/tls/tls.key
      - GEOSHARD_TLS_CA=/tls/ca.crt
      # Executors are dialled by pod address, which no certificate names.
      - GEOSHARD_TLS_SERVER_NAME=geoshard
patches:
  - path: pod.yaml
    target:
      kind: StatefulSet|Deployment
