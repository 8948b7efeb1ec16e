# A StatefulSet starts no pod until the last is known to be gone. A Deployment would, after an eviction.
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: geoshard-driver
spec:
  replicas: 1
  serviceName: geoshard
  # Otherwise a pod that never became ready would block the update that repairs it.
  podManagementPolicy: Parallel
  selector:
    matchLabels:
      app.kubernetes.io/name: geoshard
      app.kubernetes.io/component: driver
  template:
    metadata:
      labels:
        app.kubernetes.io/component: driver
    spec:
      terminationGracePeriodSeconds: 30
      containers:
        - name: geoshard
          command: [geoshard, driver]
          env:
            - name: GEOSHARD_TOKEN
              valueFrom:
                secretKeyRef:
                  name: geoshard-tokens
                  key: token
            - name: GEOSHARD_READ_TOKEN
              valueFrom:
                secretKeyRef:
                  name: geoshard-tokens
                  key: read-token
                  optional: true
            - name: NAMESPACE
              valueFrom:
                fieldRef:
                  fieldPath: metadata.namespace
            - name: GEOSHARD_HTTP_HOSTS
              value: $(GEOSHARD_HTTP_HOSTS),geoshard.$(NAMESPACE),geoshard.$(NAMESPACE).svc,geoshard.$(NAMESPACE).svc.cluster.local
          ports:
            - name: http
              containerPort: 7401
          resources:
            requests:
              cpu: "1"
              memory: 2Gi
              ephemeral-storage: 2Gi
            limits:
              memory: 2Gi
